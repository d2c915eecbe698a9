// Warnings of what a fixed step does to the statistics of noisy paths. Both rest on the Jacobian at
// the start of a few cells.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

void warn_of_coarse_step(Setup& setup);
/// Of Euler's steps, which make an oscillation grow, in a run of this length.
void warn_of_outward_spiral(Setup& setup, double duration);

} // namespace shoal
