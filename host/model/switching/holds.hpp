// Motion along surfaces. A trajectory that is pushed on to a switch from both sides slides along it
// (Filippov, Differential Equations with Discontinuous Righthand Sides, 1988, section 4). One whose
// impacts have piled up rests against the obstacle (di Bernardo et al., Piecewise-smooth Dynamical
// Systems, 2008, section 6.1). In both, the drift gains a multiple of some direction, which keeps a
// function of the state at zero.
#pragma once

#include "host/model/switching/terms.hpp"

namespace shoal {

struct Hold {
  int trigger;
  Expr is_held;
  Expr constraint;
  State direction;
  /// Across a switch, from below to above. A contact has none.
  std::function<State(const State&)> jump_in{};
};

/// The vector, plus the multiples of the directions of the active holds that take each one's
/// `excess` away. The excess grows along a direction as the constraint does.
State constrained(const std::vector<Hold>& holds, State vector, std::vector<Expr> excess);

/// The drift under the active holds.
State held_drift(const std::vector<Hold>& holds, const State& drift);

} // namespace shoal
