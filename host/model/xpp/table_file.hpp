// XPPAUT's tables: values at even steps, from a formula or from a file.
#pragma once

#include "host/model/source.hpp"

namespace shoal::xpp {

struct Table {
  int rows = 0;
  double from = 0;
  double to = 0;
  std::optional<Located> formula{}; ///< In which t is the argument.
  std::vector<double> values{};     ///< Otherwise.
  bool has_steps = false;           ///< It keeps each value up to the next row.

  [[nodiscard]] double step() const { return (to - from) / (rows - 1); }
};

/// From all that follows the name in a `table` statement.
Table read_table(const Located& definition, ModelFiles& files);

} // namespace shoal::xpp
