// The names of what is decided about a cell.
#pragma once

#include "kernels/decision/verdict.hpp"

#include <string>
#include <vector>

namespace shoal {

using kernel::Regime;
inline const std::vector<std::string> regime_names{"fixed_point", "periodic",     "quasiperiodic",
                                                   "chaotic",     "hyperchaotic", "divergent",
                                                   "undecided"};

using kernel::Grounds;
inline const std::vector<std::string> grounds_names{
    "none",      "eigenvalues",    "multipliers",    "averages",  "unsettled",
    "imprecise", "unstable_point", "unstable_cycle", "underflow", "drifting"};

} // namespace shoal
