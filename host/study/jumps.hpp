// Which runs can fire their reactions one at a time, and what they then need.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Whether the flags or the model's defaults ask for jump paths, and the run can have them.
bool asks_for_jumps(const Setup& setup);

/// Once the method is known. For jump paths it checks the model, gives it its `jumps` and picks the
/// stepper. A diffusion that stands in for them is made to notice where it has few individuals.
void prepare_jumps(Setup& setup);

} // namespace shoal
