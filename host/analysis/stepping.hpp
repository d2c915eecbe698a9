#pragma once

#include "host/analysis/setup.hpp"

namespace shoal {

/// Chooses the stepper and reads its step or tolerance, the seed and the paths.
void read_stepping(Setup& setup, const Traits& traits);

} // namespace shoal
