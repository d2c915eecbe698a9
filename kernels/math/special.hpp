// The error function, and (e^x - 1)/x with its derivatives. Error bounds are listed in
// docs/methods.md.
#pragma once

#include "kernels/math/exponential.hpp"

namespace shoal::kernel {

/// For a >= 0, by the change of variable of Shepherd and Laframboise, Math. Comp. 36 (1981) 249.
template <class R>
SHOAL_INLINE R erfc_of_positive(R a) {
  a = min(a, R(28));
  const R square = a * a;
  const R scaled = erfc_scaled((a - R(4)) / (a + R(4))) / fma(a, R(2), R(1));
  return scaled * exp_of_sum(-square, fma(-a, a, square));
}

template <class R>
SHOAL_INLINE R erfc(R x) {
  const R tail = erfc_of_positive(abs(x));
  return select(x < R(0), R(2) - tail, tail);
}

template <class R>
SHOAL_INLINE R erf(R x) {
  return select(abs(x) < R(1), fma(x, erf_tail(x * x), x),
                flip_sign(R(1) - erfc_of_positive(abs(x)), x));
}

template <class R>
SHOAL_INLINE R exprel(R x) {
  const R within = min(x, exp_limit<R>());
  const Split<R> e = split_exp(max(within, R(-80)), R(0));
  // The quotient overflows later than e^x does.
  const Mask<R> is_large = x > R(40);
  const R rise = select(is_large, Split<R>{e.exponent - R(32), e.fraction}.value(), e.minus_one());
  return select(x == R(0), R(1), rise / within * select(is_large, R(0x1p32F), R(1)));
}

/// The n-th derivative of exprel, for n from 1 to 4: E_n, the integral of s^n e^(x s) from 0 to 1.
/// Near zero it is the sum of x^k/(k! (n + k + 1)), and elsewhere (e^x - n E_(n-1))/x.
template <class R>
SHOAL_INLINE R exprel_derivative(R x, R n) {
  constexpr int terms = is_double<R> ? 15 : 9;
  constexpr double last_factorial = is_double<R> ? 87178291200 : 40320;
  R series(0);
  double factorial = last_factorial;
  SHOAL_UNROLL_ALWAYS
  for (int k = terms - 1; k >= 0; factorial /= k > 0 ? k : 1, --k) {
    series = fma(series, x, convert<R>(1 / factorial) / (n + convert<R>(k + 1)));
  }
  const R e = exp(x);
  const R inverse = R(1) / x;
  R value = (e - R(1)) * inverse;
  SHOAL_UNROLL_ALWAYS
  for (int m = 1; m <= 4; ++m) {
    value = select(convert<R>(m) <= n, fma(convert<R>(-m), value, e) * inverse, value);
  }
  return select(abs(x) < R(0.5), series, select(e == infinity<R>(), e, value));
}

} // namespace shoal::kernel
