#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Chooses the stepper and reads its step or tolerance, the seed and the paths.
void read_stepping(Setup& setup);

} // namespace shoal
