// The rows of a tile in which Lyapunov exponents are measured under noise.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

/// The values of the model's find_pinned() after a noisy step, besides 0 for a free variable.
enum Contact {
  overshoots = -1, ///< It has passed a reflecting bound on which nothing pushes it outwards.
  is_pushed_back = 1,
  is_absorbed = 2
};

/// With noise, Hybrid::reach gives a count for each event, which changes when that is due. The
/// input of Hybrid::fire is a tangent vector and whether each is due, and its output is the state
/// and that vector after them.
inline constexpr int timed_event_capacity = 64;

/// A cell goes through runs, each of which goes on from the one before. A run discards `transient`
/// steps and observes the next in blocks. Each series is noted at the marks between the blocks.
/// The series are ln |v_k| for each tangent vector, and then each variable's turns if any is an
/// angle.
struct NoisyRows {
  static constexpr int blocks = 16;
  enum Path { fine, coarse };
  enum Value {
    step,
    origin,    ///< The time at which the run begins.
    transient, ///< These two count steps.
    observed,
    next_mark,
    // From here on, they are of the observed steps.
    probes,
    squared_rate, ///< The sum over the probes of (h times the fastest rate)^2.
    has_reflected,
    has_overshot,
    has_underflowed, ///< A variable was held at the least number, and that mattered.
    lost_slopes,     ///< The steps of a smooth map in which the first vector vanished.
    was_absorbed,    ///< At the first mark.
    // These are of all runs.
    is_unbounded,
    has_vanished, ///< A map's population has underflowed to zero.
    stage,
    longest_step,
    resolved_step, ///< These four are the cell's ForcingTimes.
    period,
    last_event,
    is_aperiodic,
    work, ///< In steps.
    pilot_runs,
    steady_runs,
    retries,
    value_count
  };
  enum Each {
    start,
    motion,       ///< The sums over the probes of a variable's |rate|,
    change,       ///< and of how much that changes in a step.
    drift_change, ///< The same for the drift alone,
    unexplained,  ///< for the part of that which lies outside what the Jacobians predict,
    foreseen,     ///< and for their prediction, where the step suits them.
    was_tiny,
    each_count
  };

  int variables;
  int tangents;
  int angles; ///< The number of variables, if any of them is an angle.

  [[nodiscard]] SHOAL_SHARED int series() const { return tangents + angles; }
  [[nodiscard]] SHOAL_SHARED int values() const { return variables * (tangents + 1); }

  /// The state, and then the vectors.
  [[nodiscard]] SHOAL_SHARED int value(int path, int i) const {
    return state_row + path * values() + i;
  }
  [[nodiscard]] SHOAL_SHARED int of(Value which) const { return value(2, which); }
  [[nodiscard]] SHOAL_SHARED int of(Each which, int i) const {
    return of(value_count) + which * variables + i;
  }
  [[nodiscard]] SHOAL_SHARED int absorbed(int path) const { return of(each_count, path); }
  /// The doublings or whole turns that were taken out since the first mark.
  [[nodiscard]] SHOAL_SHARED int taken_out(int path, int q) const {
    return absorbed(2) + path * series() + q;
  }
  /// The coarse path keeps only the first mark and the latest.
  [[nodiscard]] SHOAL_SHARED int noted(int path, int mark, int q) const {
    const int slot = path == fine ? mark : blocks + (mark == 0 ? 1 : 2);
    return taken_out(2, slot * series() + q);
  }
  [[nodiscard]] SHOAL_SHARED int count() const { return noted(coarse, blocks, series()); }
};

} // namespace shoal::kernel
