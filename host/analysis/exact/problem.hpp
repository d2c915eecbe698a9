#pragma once

#include "host/exact/passage.hpp"
#include "host/run/grid.hpp"

namespace shoal {

/// The diffusion in one cell. Throws exact::Unsolvable.
exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell);

} // namespace shoal
