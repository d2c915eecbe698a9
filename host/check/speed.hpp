// `shoal check --speed`: the same workloads on the CPU and on each GPU.
#pragma once

#include "host/check/rows.hpp"

#include <ostream>

namespace shoal {

/// Writes a table, row by row, and returns the number of rows that failed.
int run_speed_check(const std::vector<SpeedRow>& rows, std::ostream& out);

} // namespace shoal
