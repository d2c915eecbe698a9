#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Puts a range of the first variable before the grid's axes. It does nothing if the grid has a
/// range already, or varies t or a variable, or if the user has set that variable.
void add_default_axis(Setup& setup);

} // namespace shoal
