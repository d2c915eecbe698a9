// What a study makes of a model's delays.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Marks the delayed values that the study reads, checks their lags, and refuses what cannot have
/// any. It comes before the method is chosen.
void read_delays(Setup& setup);

/// Why tangent vectors cannot follow a model with delays through its events, or nothing.
std::string obstacle_to_tangents(const Model& model);

/// Gives a kernel's parts the layout of the past. Throws InputError if that is beyond the limits.
void lay_out_past(const Setup& setup, ModelParts& parts);

} // namespace shoal
