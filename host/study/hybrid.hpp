// Checks a model's events and angles against the grid, and prepares them and its switches for the
// command and the method.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Before the method is chosen,
void prepare_angles(Setup& setup);
/// and after.
void prepare_switching(Setup& setup);

} // namespace shoal
