// The studies that `shoal check` runs.
#pragma once

#include "host/model/source.hpp"

#include "host/study/flag_text.hpp"
#include <cstdint>

namespace shoal {

struct CheckRow {
  std::string name;
  ModelSource model;
  std::string command; ///< An analysis, or "functions" for the model's values over all magnitudes.
  std::string method;
  std::string precision;
  std::int64_t steps = 0;
  std::vector<Located> flags{}; ///< "name value", as on the command line.
  bool decides = false;         ///< Whether cells run until they are decided, within `steps`.
  double lag_steps = 0;         ///< That the model's longest lag spans.
};

template <class Row>
FlagText own_flags(const Row& row) {
  FlagText flags;
  for (const Located& flag : row.flags) {
    const std::size_t space = flag.text.find(' ');
    flags.add(flag.text.substr(0, space),
              {space == std::string::npos ? "true" : flag.text.substr(space + 1), {"shoal check"}});
  }
  return flags;
}

FlagText with_defaults(const CheckRow& row);
/// The step that the row's flags or its model give.
double step_of(const CheckRow& row);

/// The rows of table.toml.
std::vector<CheckRow> standard_rows();
/// Each stepper and precision that suits a model.
std::vector<CheckRow> rows_for(const ModelSource& source);

/// A workload of speed.toml.
struct SpeedRow {
  std::string name;
  ModelSource model;
  std::string command;
  std::int64_t least = 0; ///< The sizes that may replace the # in its flags.
  std::int64_t most = 0;
  std::vector<Located> flags{};
};
std::vector<SpeedRow> speed_rows();

} // namespace shoal
