// An attractor of a flow as a line, which the host integrates from one of its points.
#pragma once

#include "host/analysis/basins/attractor.hpp"

namespace shoal {

/// So many states in order of time: one period of a cycle, or a long stretch of anything else. They
/// are NaN for a fixed point, under forcing, and if the path fails or leaves the attractor. The
/// study's `moving` attractors share a bounded cost.
std::vector<double> path_along(const Setup& setup, const Attractor& attractor, std::int64_t points,
                               std::int64_t moving);

} // namespace shoal
