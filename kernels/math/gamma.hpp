// The logarithm of the gamma function and its derivatives, on one lane. Formulas are numbered as in
// Abramowitz and Stegun, and error bounds are listed in docs/methods.md.
#pragma once

#include "kernels/math/exponential.hpp"
#include "kernels/math/trigonometric.hpp"

namespace shoal::kernel {

/// ln|Gamma(x)|, by Stirling's series 6.1.41 from 12 on, 6.1.15 below that and 6.1.17 below zero.
SHOAL_CALLED double log_gamma(double x) {
  if (!is_finite(x) || x == 1 || x == 2) {
    return is_finite(x) ? 0 : abs(x);
  }
  double z = abs(x);
  double product = 1;
  SHOAL_NO_UNROLL
  while (z < 12) {
    product *= z;
    z += 1;
  }
  const double tail = polynomial(1 / (z * z), 1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680,
                                 1.0 / 1188, -691.0 / 360360, 1.0 / 156) /
                      z;
  // The constants are (ln(2 pi) - 1)/2, ln(pi) and pi.
  const double value = (z - 0.5) * (log(z) - 1) + (0.4189385332046727 + tail) - log(product);
  if (x >= 0) {
    return value;
  }
  const double sine = abs(sin(3.141592653589793 * (x - round(x))));
  return 1.1447298858494002 - log(-x) - log(sine) - value;
}

/// The derivative of order n + 1 of log_gamma(), by 6.4.6 and the series 6.3.18 and 6.4.11. It is
/// NaN for an order beyond 8, and below -10,000, where the recurrence would take too long.
SHOAL_CALLED double log_gamma_derivative(double order, double x) {
  if (!(order >= 0 && order < 9 && x > -1e4)) {
    return not_a_number<double>();
  }
  const int n = static_cast<int>(order);
  const auto inverse_power = [n](double base) SHOAL_LAMBDA {
    double power = 1 / base;
    SHOAL_NO_UNROLL
    for (int k = 1; k <= n; ++k) {
      power *= k / base;
    }
    return power; // n!/base^(n + 1)
  };
  double sum = 0;
  SHOAL_NO_UNROLL
  while (x < 24 + 2 * n) {
    sum += inverse_power(x);
    x += 1;
  }
  // Each ratio is that of two neighbouring coefficients B_2k/(2k)!.
  const auto nested = [&](int k, double ratio, double inner) SHOAL_LAMBDA {
    return 1 - ratio * ((2 * k + n) * (2 * k + n + 1)) / (x * x) * inner;
  };
  const double series = nested(
      1, 1.0 / 60,
      nested(2, 1.0 / 42, nested(3, 1.0 / 40, nested(4, 5.0 / 198, nested(5, 691.0 / 27300, 1)))));
  const double power = inverse_power(x);
  sum += power * (0.5 + (n + 1) / (12 * x) * series);
  sum += n == 0 ? -log(x) : is_finite(x) ? power * x / n : 0;
  return n % 2 == 0 ? -sum : sum;
}

} // namespace shoal::kernel
