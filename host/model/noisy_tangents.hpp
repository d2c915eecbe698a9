// What a model needs for tangent vectors that share the noise of their path.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

/// Where an expression is not smooth in the variables that move between events.
struct Roughness {
  bool jumps = false;
  bool has_kinks = false;
};
Roughness roughness_of(const Model& model, NodeId id);

/// Whether the noise has a kink, in a process of another calculus than this. The term that converts
/// the drift then jumps, and its derivative lacks that jump.
bool has_kink_to_convert(const Model& model, Calculus calculus);

/// Throws InputError for a differential equation whose flow has more to its derivative than the
/// variational equations hold: the time that a path spends on a jump, or the shift of an event.
void refuse_jumps(const Model& model);

/// What in a map has no switch or bound to make it exactly zero now and then, as max(0, x) would.
struct Vanishing {
  std::uint64_t populations = 0; ///< A bit for each variable.
  bool slopes = false;
};
Vanishing vanishing_by_underflow(const Model& model);

/// Sets each bounded variable's `pinned` to its kernel::Contact after a step.
void make_noisy_walls(Model& model);

/// Gives a differential equation's events the form that kernels/observers/noisy_rows.hpp describes.
void add_timed_events(Model& model);

/// A root of something that is zero all around the state, as where its amplitude is, has the slope
/// 0. The chain rule alone gives 0/0.
Expr with_flat_roots(Expr e, int variables);

} // namespace shoal
