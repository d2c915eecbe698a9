// Warnings that a few paths dominate a moment, so that its standard error cannot be trusted.
#pragma once

#include "host/present/summary.hpp"

namespace shoal {

/// One for each such variable of an `ensemble`.
void warn_of_heavy_variables(const ResultFile& result, Summary& summary);
/// For the times of a plain `passage`, in the cells in which no path was censored.
void warn_of_heavy_times(const ResultFile& result, Summary& summary);

} // namespace shoal
