// The paths of a cell that failed, for analyses with many paths in a cell.
#pragma once

#include "host/io/sink.hpp"
#include "kernels/reduce/estimate.hpp"

namespace shoal {

inline Dataset failed_dataset() {
  return {"failed", "paths that failed; they enter no statistic from then on",
          {},       Dataset::whole,
          {},       0};
}

struct Failures {
  int first_cause = kernel::ok;
  std::int64_t count = 0;

  /// Counts paths that ended with this status, if it is a failure.
  void add(int status, std::int64_t paths = 1) {
    if (kernel::is_failure(status) && paths > 0) {
      first_cause = count == 0 ? status : first_cause;
      count += paths;
    }
  }

  /// Appends the cell's status and, if the result has that dataset, its count.
  void close(Cells& cells, DatasetId failed) const {
    cells[status_dataset].push_back(first_cause);
    if (failed) {
      cells[failed].push_back(static_cast<double>(count));
    }
  }

  [[nodiscard]] kernel::Failed for_kernel() const {
    return {static_cast<double>(first_cause), static_cast<double>(count)};
  }
  static Failures of(const kernel::Failed& failed) {
    return {static_cast<int>(failed.first_cause), std::llround(failed.count)};
  }

  /// From the array "failures" in a checkpoint of format 2.
  static Failures migrate(const std::vector<double>& array) {
    return array.empty() ? Failures()
                         : Failures{static_cast<int>(array[0]), std::llround(array.at(1))};
  }

  template <class P>
  void fields(P& p) {
    p(first_cause, count);
  }
};

} // namespace shoal
