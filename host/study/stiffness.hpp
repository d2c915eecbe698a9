#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Says which trajectories the stiff method takes. Throws InputError if it was asked for, and the
/// model is too large for it.
void provide_for_stiffness(Setup& setup, bool has_tangents);

/// Whether rk4 with this step soon turns unstable in some of the grid's cells. Bounds would then
/// hide that from the user.
bool is_unstable_at(const Setup& setup, double dt);
void warn_of_unstable_step(Setup& setup);

} // namespace shoal
