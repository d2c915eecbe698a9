#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Chooses the stepper and reads its step or tolerance, the seed and the paths.
void read_stepping(Setup& setup);

/// Whether the command or the user leaves out any noise that the model has.
bool drops_noise(const Setup& setup);

/// Whether the steps end on every bound that a path can reach.
bool locates_walls(const Setup& setup);

} // namespace shoal
