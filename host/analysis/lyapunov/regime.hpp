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

inline std::vector<std::string> delayed_grounds_names() {
  std::vector<std::string> names = grounds_names;
  names.insert(names.end(), {"rest", "returns"});
  return names;
}

/// With noise. The regimes keep their numbers, although some cannot occur.
inline const std::vector<std::string> noisy_regime_names{
    "fixed_point", "periodic",  "quasiperiodic", "chaotic", "hyperchaotic",
    "divergent",   "undecided", "synchronised",  "absorbed"};

using kernel::NoisyGrounds;
inline const std::vector<std::string> noisy_grounds_names{
    "none",        "averages",  "near_zero",    "unsettled",  "paths_disagree",
    "coarse_step", "underflow", "slow_forcing", "unresolved", "singular"};

using kernel::NoisyCaution;
inline const std::vector<std::string> noisy_caution_names{
    "none",      "step_bias", "imprecise", "unbounded", "invariant_set",
    "reflected", "overshoot", "aperiodic", "excursions"};

} // namespace shoal
