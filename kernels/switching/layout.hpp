// What a model with switches or events gives a kernel. docs/contributing.md has the whole picture.
//
// Its triggers are the surfaces of its switches, and then its events in the file's order. Each has
// two modes, which stay fixed within a step, so that the drift is smooth there:
//   side  the sign of its function, or the whole part of a staircase's argument
//   held  1 while the trajectory slides along the surface, or rests against it
// A switch in time alone has a clock in their place. Modes and clocks follow from the time and the
// state, so a tile keeps none.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

SHOAL_SHARED int side_mode(int trigger) {
  return 2 * trigger;
}
SHOAL_SHARED int held_mode(int trigger) {
  return 2 * trigger + 1;
}

/// The functions of the time and the state, with their inputs and outputs.
enum class Hybrid {
  sides,         ///< -> each trigger's side
  guards,        ///< rate -> a GuardValue for each guard, which is positive while the modes hold
  free_guards,   ///< The same where nothing is held, which is far less work.
  surface,       ///< trigger -> SurfaceValue
  holds,         ///< -> for each trigger, whether the state is on it, and is pushed on to it
  reset,         ///< trigger -> the state after that event
  reset_tangent, ///< trigger, a shift in time, a vector -> the vector after that event
  hold,          ///< -> the state, put back on the surfaces that hold it
  hold_tangent,  ///< a vector -> its part along those
  // With noise, events act at the end of a step. The input is the state at its start.
  reach, ///< -> the state, put on a threshold that it has reached
  fire,  ///< -> the state after the events
  count
};

/// The functions of the time alone.
enum class Timed {
  clocks,    ///< -> each clock
  safe_time, ///< -> for how long the clocks hold at least, and whether one has ceased to. It looks
             ///< ahead to the time in the clock after the last.
  due_times, ///< -> when each event is next due by its period or list
  count
};

struct GuardValue {
  /// The slack is the guard's rounding error, and infinite if it is linear in the state and time.
  enum Place { value, slope, slack, count };
};

struct SurfaceValue {
  enum Place {
    value,
    rounding,
    speed,      ///< The rate of the value.
    push_below, ///< Towards the surface, from either side. A contact has only the first.
    push_above,
    traits,
    first_gradient ///< By the variables, and then by the delayed values.
  };
};

/// The bits of a trigger's traits.
enum TriggerTrait {
  jumps_across = 1, ///< Or else the drift only has a kink there.
  may_hold = 2,
  is_staircase = 4,
  is_strict_event = 8,
  lands_exactly = 16, ///< The condition can be met exactly, by one variable.
  rebounds = 32,      ///< The reset changes the speed towards the surface.
  is_timed_event = 64,
  is_bound = 128,
  has_table_in_time = 256 ///< Of the model as a whole.
};

/// A guard's traits are its trigger's number times `guard_traits`, plus these bits.
enum GuardTrait {
  is_upper_guard = 1,
  is_curved_if_held = 2,
  is_curved_if_free = 4,
  guard_traits = 8
};

template <class Model>
inline constexpr bool has_switches = requires {
  Model::trigger_capacity;
};
template <class Model>
inline constexpr bool has_step_events = requires {
  Model::events_follow_steps;
};

} // namespace shoal::kernel
