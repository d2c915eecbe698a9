// The paths of a cell that failed, for analyses with many paths in a cell.
#pragma once

#include "host/io/layout.hpp"
#include "host/run/harvest.hpp"
#include "kernels/launch.hpp"

namespace shoal {

inline Dataset failed_dataset() {
  return {"failed", "paths that failed; they enter no statistic from then on",
          {},       Dataset::whole,
          {},       0};
}

inline bool is_failure(double status) {
  return status != kernel::ok && status < kernel::first_outcome;
}

/// Counts paths of the cell that is being committed.
inline void count_failures(Harvest& totals, double status, double paths = 1) {
  if (is_failure(status) && paths > 0) {
    std::vector<double>& tally =
        totals.try_emplace("failures", std::vector{status, 0.0}).first->second;
    tally[1] += paths;
  }
}

/// Adds the cell's `failed` and, as its status, the first cause.
inline void close_failures(Harvest& totals, Harvest& cells) {
  const auto tally = totals.extract("failures");
  cells["status"].push_back(tally ? tally.mapped()[0] : kernel::ok);
  cells["failed"].push_back(tally ? tally.mapped()[1] : 0);
}

} // namespace shoal
