// Whether a run takes Taylor's method, and of which order.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// With a method and its tolerance read. It replaces the default one where Taylor's is faster, and
/// refuses a run that names Taylor's and cannot take it.
void choose_series(Setup& setup);

} // namespace shoal
