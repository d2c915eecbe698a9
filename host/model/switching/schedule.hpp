#pragma once

#include "host/model/switching/surfaces.hpp"

namespace shoal {

/// Writes the functions of the time alone.
void add_schedule(Model& model, const std::vector<Surface>& in_time, Switching& switching);

} // namespace shoal
