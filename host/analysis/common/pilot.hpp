// A short run of one cell's flow without its noise, from which to learn its time scales.
#pragma once

#include "host/analysis/common/host_model.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// Fewer steps than this cannot follow a cycle. What swings faster is the ripple of the steps.
inline constexpr int least_steps_of_cycle = 4;

struct PilotSample {
  double time;
  double value;
  double rate;
  int steps; ///< That were taken so far.
};

/// A piece of the trajectory without a gap.
struct PilotStretch {
  std::vector<std::vector<PilotSample>> series; ///< For each variable. None is empty.
  /// It stands for the times up to here, of which it may have had the steps for only the first.
  double until = 0;
  bool is_cut_short = false;
  /// Its state came from an earlier time, and it has met no break. It may ring where the true
  /// trajectory does not.
  bool is_displaced = false;
};

struct PilotRun {
  std::vector<PilotStretch> stretches;
  std::int64_t attempts = 0; ///< At steps, in all.
};

/// Each stretch has this many `attempts`. Where they run out, and the equations are yet to change
/// with the time, the pilot takes its state to that later time and begins another stretch.
PilotRun run_pilot(const Setup& setup, HostModel& model, const CellForcing& forcing, Interval times,
                   std::int64_t attempts);

} // namespace shoal
