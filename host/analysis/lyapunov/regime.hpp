// Reads a spectrum. docs/methods.md gives the rules in words.
#pragma once

#include "host/statistics/exponent.hpp"
#include "kernels/decision/verdict.hpp"

#include <optional>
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

/// Only an unforced flow has a zero exponent of its own, along its trajectory.
enum class Dynamics { flow, forced_flow, map };

struct Evidence {
  Dynamics dynamics = Dynamics::flow;
  int variables = 1;
  std::vector<Exponent> exponents; ///< Descending; perhaps only the first few.
  double duration = 1;
  BlockMeans motion{};        ///< How far the state moves in a step.
  double rounding = 0;        ///< The rounding error of the final state.
  double bias = 0;            ///< Of the integration, which add_bias() adds to every error.
  std::optional<double> zero; ///< A fixed bound for zero, in place of the errors.
};

/// A flow that keeps moving has a zero exponent. If none is within two errors of zero, the rest of
/// the nearest one is bias too.
void add_bias(Evidence& evidence);

Regime classify(const Evidence& evidence);

/// The regime of a decided cell under the fixed bound for zero, which can only remove chaos.
Regime reclassify(Regime regime, const Evidence& evidence);

/// Kaplan and Yorke's dimension j + (lambda_1 + ... + lambda_j)/|lambda_(j+1)|, where j is the last
/// index at which that sum is not negative. NaN if too few exponents were computed to find j.
double kaplan_yorke(const Evidence& evidence);

} // namespace shoal
