// Deals tiles out to the workers of all ranks, commits their results in order, and keeps the
// checkpoint.
#pragma once

#include "host/run/pass.hpp"
#include "host/run/progress.hpp"
#include "host/run/ranks.hpp"

namespace shoal {

struct Schedule {
  Passes passes;
  std::int64_t tile_size = 0;         ///< 0 to choose one.
  std::function<void()> save = [] {}; ///< Puts the sink and the checkpoint on the disk.
  /// The leader's CPU if that should take a pass in place of all GPUs, and else null.
  std::function<const Device*(const Workload&)> narrow_device = [](const Workload&) {
    return nullptr;
  };
  std::vector<int> workers{}; ///< Of each rank, if there are several. See await_agreement().
};

/// Runs what the checkpoint has left to do. After a failure or an interruption, it brings the
/// checkpoint up to date and throws. `ranks` may be null.
void lead(RunState& run, const Schedule& schedule, Checkpoint& checkpoint, Sink& out,
          ProgressBar& progress, Ranks* ranks);

/// Works for the leader until it says to quit.
void assist(RunState& run, const Passes& passes, Ranks& ranks);

} // namespace shoal
