// Which trajectories the stiff method has, and what that means for their exponents.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

/// What a trajectory's `stiffness_row` holds. The host counts those that are newly stiff.
enum Stiffness { is_not_stiff, may_be_stiff, is_newly_stiff, is_counted_stiff };

SHOAL_INLINE i64 stiffness_row(const Launch& launch) {
  return launch.layout.integrator(EmbeddedPair::stiffness_row, EmbeddedPair::row_count);
}

/// Whether the stiff method has this trajectory.
SHOAL_INLINE bool takes_stiff_steps(const Launch& launch, const Columns<double>& column) {
  return launch.stiff == StiffLanes::all ||
         (launch.stiff == StiffLanes::by_evidence &&
          column[stiffness_row(launch)] >= static_cast<int>(is_newly_stiff));
}

/// A growth that no step resolves is known to this share. See kernels/implicit/contraction.hpp.
inline constexpr double unresolved_error = 0.02;

/// Adds that to the errors of exponents, in the order of their vectors, that were measured with
/// steps of this mean length. A slower one counts in proportion, since it may be fast for a part of
/// the time. Liouville's formula gives the last one the errors of the others.
template <class Exponent, class Error>
SHOAL_INLINE void add_unresolved_errors(int count, bool has_last, double step, Exponent exponent,
                                        Error error) {
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    const double own =
        -unresolved_error * exponent(k) * smaller(larger(-4 * exponent(k) * step, 0.0), 1.0);
    if (is_finite(own)) {
      error(k) += has_last && k == count - 1 ? sum : own;
      sum += own;
    }
  }
}

} // namespace shoal::kernel
