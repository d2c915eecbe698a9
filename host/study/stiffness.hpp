#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Says which trajectories the stiff method takes. Throws InputError if it was asked for, and the
/// model is too large for it.
void provide_for_stiffness(Setup& setup, bool has_tangents);

} // namespace shoal
