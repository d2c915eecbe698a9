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
  undecided,
  synchronised, ///< These two are for models with noise.
  absorbed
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
  rest,           ///< With delays: it has come to rest,
  returns,        ///< or its state and its past have returned.
  paused          ///< It was stopped where averaging would begin. This never reaches a file.
};

/// The same with noise.
enum class NoisyGrounds {
  none,           ///< A path failed, or the cell was not computed.
  averages,       ///< The first exponent has a sign.
  near_zero,      ///< It has none.
  unsettled,      ///< The exponents were still changing, or paths being absorbed.
  paths_disagree, ///< By more than their own scatter in time explains.
  coarse_step,    ///< The step's bias cannot be estimated.
  underflow,      ///< A variable or a slope that matters fell below the smallest number.
  slow_forcing,   ///< The run saw too few periods, or began before a listed event.
  unresolved,     ///< The steps pass over a pulse or a steep part of the drift.
  singular        ///< Paths reach the zero of a root in the noise, and the averages do not settle.
};

/// Why exponents under noise may mislead.
enum class NoisyCaution {
  none,
  step_bias,     ///< It is most of the error.
  imprecise,     ///< The accuracy that was asked for is not reached.
  unbounded,     ///< The state grows for ever.
  invariant_set, ///< The paths cannot leave a point or plane that others do leave.
  reflected,     ///< A bound has pushed paths back.
  overshoot,     ///< Steps have passed a bound on which the noise vanishes.
  aperiodic,     ///< The equations change in time without repeating.
  excursions     ///< The state was scaled down, although the first exponent is negative.
};

} // namespace shoal::kernel
