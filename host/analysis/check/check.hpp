// The cross-check: the same studies on every device. GPUs and the CPU must give the same bits,
// and the reference must agree with them to rounding over a short time.
#pragma once

#include "host/model/source.hpp"

#include <cstdint>
#include <iosfwd>

namespace shoal {

struct CheckRow {
  std::string name;
  ModelSource model;
  std::string command; ///< An analysis, or "functions" for the model's values over all magnitudes.
  std::string method;
  std::string precision;
  std::int64_t steps = 0;
  std::vector<Located> flags{}; ///< "name value", as on the command line.
};

/// The rows of tests/cross-check/table.toml.
std::vector<CheckRow> standard_rows();
/// Each stepper and precision that suits a model.
std::vector<CheckRow> rows_for(const ModelSource& source);

/// Writes a report, row by row, and returns the number of rows that failed.
int run_check(const std::vector<CheckRow>& rows, std::ostream& out);

} // namespace shoal
