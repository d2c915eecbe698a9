#pragma once

#include "host/model/source.hpp"

namespace shoal::xpp {

/// The same model with the .ode file's arrays as arrays: x1 becomes x[1], members that follow one
/// pattern share a key with a range, and sums become sums again. The state keeps its order.
ModelSource with_ranges(ModelSource source);

} // namespace shoal::xpp
