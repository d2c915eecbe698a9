// Keeps evenly spaced samples from aliasing a cycle.
#pragma once

#include "host/base/interval.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// Fewer samples than this do not show the shape of a cycle.
inline constexpr double least_per_cycle = 12;

/// The samples of a study that gives neither --samples nor --at.
struct DefaultSamples {
  std::int64_t count;
  std::int64_t most;                  ///< To which they may be refined,
  double per_cycle = least_per_cycle; ///< until a cycle has this many.
};

struct EvenSamples {
  Interval times;
  std::int64_t steps; ///< Between the ends. There are no more gaps than steps.
  std::int64_t gaps;
  bool lie_on_steps;
  bool are_for_spectrum; ///< Then all gaps have as many steps.
};

/// So many gaps, each cut into equal parts. The coarse times are among the fine ones.
struct Gaps {
  std::int64_t coarse;
  std::int64_t parts = 1;
};

/// Refines the samples unless `flag` gave them, and warns if they then alias a cycle.
Gaps resolve_cycles(Setup& setup, const Count& flag, const DefaultSamples& defaults,
                    const EvenSamples& samples);

} // namespace shoal
