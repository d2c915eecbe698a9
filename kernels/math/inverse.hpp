// Inverse trigonometric and hyperbolic functions, in the forms that cancel nothing (Kahan, in The
// State of the Art in Numerical Analysis, 1987). Error bounds are listed in docs/methods.md.
#pragma once

#include "kernels/math/exponential.hpp"
#include "kernels/math/trigonometric.hpp"

namespace shoal::kernel {

template <class R>
SHOAL_INLINE R asin(R x) {
  return atan2(x, sqrt(fma(-x, x, R(1))));
}
template <class R>
SHOAL_INLINE R acos(R x) {
  return atan2(sqrt(fma(-x, x, R(1))), x);
}

/// ln(1 + usual), or ln(2 x) where x is so large that its square may overflow.
template <class R>
SHOAL_INLINE R log1p_or_log_of_double(R usual, R x) {
  const Mask<R> is_large = x > R(0x1p60F);
  return log1p(select(is_large, x, usual)) + select(is_large, ln2_high<R>(), R(0));
}

template <class R>
SHOAL_INLINE R asinh(R x) {
  const R a = abs(x);
  return flip_sign(log1p_or_log_of_double(fma(a, a / (R(1) + sqrt(fma(a, a, R(1)))), a), a), x);
}
template <class R>
SHOAL_INLINE R acosh(R x) {
  const R above = select(x < R(1), not_a_number<R>(), x - R(1));
  return log1p_or_log_of_double(above + sqrt(fma(above, above, above + above)), x);
}
template <class R>
SHOAL_INLINE R atanh(R x) {
  const R a = abs(x);
  return flip_sign(R(0.5) * log1p((a + a) / (R(1) - a)), x);
}

} // namespace shoal::kernel
