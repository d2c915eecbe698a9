// Events as expressions, and how they act where time comes in steps: in a map, and with noise.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

using State = std::vector<Expr>;

/// Times are read as later by this factor, so that rounding does not put an event off to the step
/// after the one that it ends.
inline constexpr double step_leniency = 1 + 0x1p-44;

State variables_of(Graph& graph, int count);
/// Evaluates expressions at another state and, if one is given, at another time.
Rewriter moved_to(const State& state, std::optional<Expr> time = {});
/// Puts each variable in the place of its clamped reading, so that it can pass a threshold on its
/// bound.
Rewriter unclamping(const Model& model);
/// The state after an event's reset.
State reset_of(Graph& graph, const Event& event, int count);

/// Clamps the resets to the bounds, and reads `N < 0` in the condition as `N <= 0` if that is a
/// bound, which N cannot pass.
void meet_bounds(Model& model, Event& event);
/// Lets no event change a state in which this test holds, so that it can be seen.
void yield_to(Model& model, Expr test);
/// Whether an event fires where this function falls to zero.
bool has_threshold(const Model& model, Expr distance);

/// The state after the events that are due in a step which ends at this time.
/// `before` and `after` are its ends. With `is_rearmed_on_threshold`, an inequality whose two sides
/// were equal at the start counts as false there.
State after_events(Model& model, const State& before, State after, Expr time, double step,
                   const std::vector<bool>& is_rearmed_on_threshold = {});
/// The same from whether each event's condition held before, and whether its time has come.
State fire_events(Model& model, State after, Expr time, State holds, State is_due);

} // namespace shoal
