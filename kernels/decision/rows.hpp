// The rows of a cell that runs until it is decided. docs/methods.md describes the whole method.
//
// A cell goes through tasks, each in a time of its own. Vector routines carry out a task, and the
// judge, which works on one lane, reads what it left and sets the next.
#pragma once

#include "kernels/decision/verdict.hpp"
#include "kernels/launch.hpp"

namespace shoal::kernel {

enum class Task {
  fresh,   ///< The judge has not seen the cell yet.
  watch,   ///< The state alone, with its range and its closest return to where it started.
  lap,     ///< The same along a closed orbit, to find its least period.
  shoot,   ///< One period with tangent vectors, for Newton's method and the multipliers.
  average, ///< An epoch of Benettin's algorithm.
  record,  ///< What the analysis wants of the decided trajectory.
  done
};

/// The cells whose tasks one routine carries out take their turn together.
enum class Turn { state, tangents, recording };
inline constexpr int turns = 3;

SHOAL_SHARED Turn turn_of(Task task) {
  return task < Task::shoot ? Turn::state : task < Task::record ? Turn::tangents : Turn::recording;
}

/// The status of a cell that is done, and of one that waits for its turn.
inline constexpr int decided_status = first_outcome;
SHOAL_SHARED int waiting_for(Turn turn) {
  return first_outcome + 1 + static_cast<int>(turn);
}

/// Most cells close an orbit within this many steps, and never pay for an epoch.
inline constexpr int first_epoch_work = 6144;

/// A return is near within this share of the range.
inline constexpr double near_return = 0.02;

/// One number of a cell.
enum class Value {
  // The step controller's, in the order of EmbeddedPair::Row.
  time,
  step,
  error_ratio,
  attempts,
  // Set by the host, with the time and the state.
  forcing_period, ///< 0 in a flow without forcing, and infinite if the forcing is quasiperiodic.
  step_limit,     ///< Which the forcing or --dt sets. With fixed steps, it is the step.
  work_limit,     ///< In steps.
  // The task.
  task,
  until,
  longest_step,
  typical_step,
  tolerance,
  legs_left,
  work, ///< The steps of all tasks so far.
  task_time,
  task_work, ///< These two are of its start.
  // Returns to the anchor.
  next_strobe,
  returns,
  closest,         ///< The score of the best return,
  closest_time,    ///< its time,
  earlier_returns, ///< and how many came before it.
  close_enough,    ///< A return within this distance ends the task.
  last_miss,       ///< The distance of the last watch's best return.
  turn_steps,      ///< The steps for each return, in the last watch that had many.
  // Closing an orbit.
  period,
  shots,
  correction,       ///< How far Newton's method has moved the anchor in all.
  first_multiplier, ///< The leading one, on the trajectory's own loop.
  home_time,        ///< Where the trajectory waits meanwhile.
  home_step,
  strikes,   ///< Watches in a row in which it sat on an unstable orbit,
  struck,    ///< and that orbit's leading exponent.
  is_spiral, ///< Whether it last returned at once, but slightly off.
  rest_time, ///< For how long it has not moved.
  has_leapt,
  underflows, ///< Whether a population has come back from the smallest number.
  // Averaging.
  volume,     ///< The logarithm of its growth, from the trace of the Jacobian.
  block_legs, ///< The length of a block in this epoch or the last.
  legs_done,
  epoch_end,   ///< The work at the end of the last epoch.
  pooled_time, ///< Of the epochs that agree with each other,
  pooled_work,
  pooled_epochs,
  proposal, ///< and the regime that they show, which the next watch may still overturn.
  // The whole run.
  start_time,
  run_tolerance, ///< Of the trajectory itself. Shots have their own.
  regime,
  grounds,
  decided_at,
  count
};

/// One number for each variable or, from `doublings` on, for each tangent vector.
enum class Each {
  low, ///< The range in this task,
  high,
  lowest, ///< in the whole run,
  highest,
  epoch_low, ///< and in the last epoch.
  epoch_high,
  extent, ///< The width of the last task's range.
  noise,  ///< What rounding errors can do to the variable.
  scale,  ///< Its unit in distances and tangent vectors.
  peak,   ///< Its largest recent magnitude.
  reach,  ///< Only Gauged uses these two.
  per_scale,
  anchor, ///< Where the task started. In the end, a point of the fixed point or closed orbit.
  normal, ///< Of the Poincare section through the anchor.
  miss,   ///< From the anchor to the best return.
  home,
  start,
  doublings, ///< That were taken out of each tangent vector.
  pooled_growth,
  pooled_variance,
  exponent, ///< The latest estimates, descending.
  error,
  shot_exponent, ///< Those of the last shot.
  count
};

struct DecisionRows {
  /// Of an epoch. The first is left out, while the vectors turn into their directions.
  static constexpr int blocks = 34;
  int n;
  int vectors = n; ///< Only delays make them more or fewer.

  [[nodiscard]] SHOAL_SHARED int of(Value value) const {
    return state_row + n + static_cast<int>(value);
  }
  [[nodiscard]] SHOAL_SHARED int of(Each each, int i) const {
    const int of_vectors = static_cast<int>(each) - static_cast<int>(Each::doublings);
    return of(Value::count) + static_cast<int>(each) * n +
           (of_vectors > 0 ? of_vectors * (vectors - n) : 0) + i;
  }
  [[nodiscard]] SHOAL_SHARED int width(Each each) const {
    return each < Each::doublings ? n : vectors;
  }
  [[nodiscard]] SHOAL_SHARED int vector(int k, int i) const { return of(Each::count, k * n + i); }

  // One task at a time has the rest.
  [[nodiscard]] SHOAL_SHARED int scratch() const { return vector(vectors, 0); }
  /// A shot's vectors are V D U, with V as it stands, D from the doublings, and this triangle U.
  [[nodiscard]] SHOAL_SHARED int triangle(int j, int k) const { return scratch() + j * n + k; }
  /// The sum of ln |v_k| over a block's legs; after the last, of the time.
  [[nodiscard]] SHOAL_SHARED int block(int number, int k) const {
    return scratch() + number * (vectors + 1) + k;
  }
  [[nodiscard]] SHOAL_SHARED int count() const { return block(n > blocks ? n : blocks, 0); }
};

/// The settings of every routine of a decision.
struct DecisionSettings {
  Turn turn;
  bool is_adaptive;
  bool is_single;
  bool records;        ///< Whether a decided cell has a last task.
  bool limit_is_stiff; ///< Whether the work limit is the user's --max-steps.
  u64 winding;         ///< A bit for each variable that may grow for ever, and is no known angle.
  u64 counters;        ///< Those of them that enter no equation.
  int tallies;         ///< The number of counters that events add to. Each has a zero exponent.
  bool has_resets;     ///< Then trajectories can merge and be folded, as those of a map can.
  double tolerance;
  double first_shot_tolerance; ///< If this is looser than the trajectory's.
  double accuracy;             ///< 0 to take it from the cell's exponents.
  double max_time;
  double pause_work; ///< If positive, cells never average, and stop after these steps.
  double patience;   ///< Multiplies the time for which chaos must last.
};

} // namespace shoal::kernel
