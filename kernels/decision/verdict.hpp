// What is decided about a cell. These are the values of datasets, in their order.
#pragma once

namespace shoal::kernel {

enum class Regime {
  fixed_point,
  periodic,
  quasiperiodic,
  chaotic,
  hyperchaotic,
  divergent,
  undecided
};

/// What a verdict rests on, or why there is none.
enum class Grounds {
  none,           ///< The trajectory failed, or was not computed.
  eigenvalues,    ///< Of a fixed point.
  multipliers,    ///< Of a closed orbit.
  averages,       ///< Of the growth of tangent vectors.
  unsettled,      ///< At the limit, the trajectory was still changing its kind of motion.
  imprecise,      ///< At the limit, the errors were still too large.
  unstable_point, ///< It sits on a fixed point that repels,
  unstable_cycle, ///< or on such a cycle.
  underflow,      ///< A population that matters fell below the smallest number.
  drifting,       ///< All variables rest, but for one that grows and enters no equation.
  paused          ///< It was stopped where averaging would begin. This never reaches a file.
};

} // namespace shoal::kernel
