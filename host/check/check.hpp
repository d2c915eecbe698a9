// The cross-check: the same studies on every device. GPUs and the CPU must give the same bits,
// and the reference must agree with them to rounding over a short time.
#pragma once

#include "host/check/rows.hpp"

#include <iosfwd>

namespace shoal {

/// Writes a report, row by row, and returns the number of rows that failed.
int run_check(const std::vector<CheckRow>& rows, std::ostream& out);

} // namespace shoal
