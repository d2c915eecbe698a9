// A table of cases: rows of values, from a CSV file or from --case.
#pragma once

#include "host/io/result_file.hpp"
#include "host/model/source.hpp"

namespace shoal {

inline constexpr std::int64_t max_cases = 5'000'000;

struct CaseTable {
  static constexpr std::int64_t unchecked = -1; ///< The `rows` of one that a program gives.

  std::vector<std::string> columns;        ///< Parameters and variables.
  std::vector<std::vector<double>> values; ///< By column.
  std::vector<std::string> names;          ///< Of the rows, or none.
  std::int64_t rows = 0;

  template <class P>
  void fields(P& p) {
    p(columns, values, names, rows);
  }
};

/// Both throw InputError, also for a name that the model lacks.
CaseTable read_cases(const std::filesystem::path& file, ModelSource& model,
                     std::vector<std::string>& warnings);
/// Each row is NAME=VALUE,NAME=VALUE. Where one leaves a name out, it has the model's value.
CaseTable parse_cases(const std::vector<Located>& given, ModelSource& model,
                      std::vector<std::string>& warnings);

/// Checks a table that a program gives. `place` stands for it in messages. Throws InputError.
CaseTable checked_cases(CaseTable table, const ModelSource& model, const Place& place);

/// The table that a result keeps. It has no rows if there is none.
CaseTable cases_in(const ResultFile& result);

} // namespace shoal
