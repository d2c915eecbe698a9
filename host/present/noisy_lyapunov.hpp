// What a summary says of Lyapunov exponents under noise.
#pragma once

#include "host/present/summary.hpp"

namespace shoal {

/// The step and the time that the cells took, and a warning for each kind of doubt.
void summarize_noisy_verdicts(const ResultFile& result, Summary& summary);

} // namespace shoal
