// Bessel functions of whole order, on one lane. Formulas are numbered as in Abramowitz and Stegun,
// and error bounds are listed in docs/methods.md.
#pragma once

#include "kernels/math/exponential.hpp"
#include "kernels/math/trigonometric.hpp"

namespace shoal::kernel {

/// The recurrences take as many steps as the order, so a higher one gives NaN.
inline constexpr int highest_bessel_order = 1000;
/// From here on, the twentieth term of Hankel's expansion is below rounding.
inline constexpr double hankel_start = 25;

/// A function of the orders 0 and 1.
struct FirstOrders {
  double zero;
  double one;

  /// By 9.1.27, which is stable for Y, and for J up to the order x.
  [[nodiscard]] SHOAL_INLINE double raised_to(int n, double x) const {
    double below = zero;
    double value = n == 0 ? zero : one;
    SHOAL_NO_UNROLL
    for (int k = 1; k < n && is_finite(value); ++k) {
      const double above = 2 * k / x * value - below;
      below = value;
      value = above;
    }
    return value;
  }
};

/// Hankel's expansion 9.2.5 to 9.2.10, of order 0 or 1. The phase of Y lags that of J by pi/2.
SHOAL_CALLED double hankel_expansion(int order, double x, bool is_y) {
  double p = 1;
  double q = 0;
  double term = 1;
  SHOAL_NO_UNROLL
  for (int k = 1; k < 24; k += 2) {
    term *= (4 * order - (2 * k - 1) * (2 * k - 1)) / (8 * k * x);
    q += term;
    term *= ((2 * k + 1) * (2 * k + 1) - 4 * order) / (8 * (k + 1) * x);
    p += term;
  }
  const Angle<double> angle = reduce_angle(x);
  const double sum = sin_of(angle) + cos_of(angle);        // sqrt(2) cos(x - pi/4)
  const double difference = sin_of(angle) - cos_of(angle); // sqrt(2) sin(x - pi/4)
  const int lag = order + (is_y ? 1 : 0);
  const double cosine = lag == 0 ? sum : lag == 1 ? difference : -sum;
  const double sine = lag == 0 ? difference : lag == 1 ? -sum : -difference;
  return x < infinity<double>() ? 0.5641895835477563 / sqrt(x) * (p * cosine - q * sine) : 0;
}

/// The first term of the series of J and I: (x/2)^n/n!.
SHOAL_INLINE double leading_bessel_term(int n, double x) {
  double term = 1;
  SHOAL_NO_UNROLL
  for (int k = 1; k <= n; ++k) {
    term *= x / (2 * k);
  }
  return term;
}

struct MillerSums {
  double j;      ///< J of the order that was asked for,
  FirstOrders y; ///< and Y by Neumann's series 9.1.88 and its derivative.
};

/// Miller's downward recurrence, scaled by J_0 + 2 J_2 + 2 J_4 + ... = 1. For x > 0.
SHOAL_CALLED MillerSums miller_sums(int n, double x) {
  const double reach = max(x, static_cast<double>(n));
  // Below this x, the recurrence would overflow, and J is its leading term.
  const bool is_tiny = x < 1e-9;
  double above = is_tiny ? x / 2 : 0;
  double value = 1;
  double wanted = 0;
  double norm = 0;
  double even = 0;
  double odd = 0;
  SHOAL_NO_UNROLL
  for (int k = is_tiny ? 0 : static_cast<int>(reach + 20 + 4 * sqrt(reach)); k > 0; --k) {
    const double below = 2 * k / x * value - above;
    if (k % 2 == 0) {
      const double weight = (k % 4 == 0 ? 2.0 : -2.0) / k;
      norm += 2 * value;
      even += weight * value;
      odd += weight * (below - above);
    }
    wanted = k == n ? value : wanted;
    const double scale = abs(below) > 0x1p300 ? 0x1p-300 : 1;
    above = value * scale;
    value = below * scale;
    wanted *= scale;
    norm *= scale;
    even *= scale;
    odd *= scale;
  }
  norm += value;
  const double logarithm = log(x) - 0.11593151565841245; // ln(x/2) + Euler's constant
  const double factor = 0.6366197723675814 / norm;       // 2/pi
  return {
      is_tiny ? leading_bessel_term(n, x) : (n == 0 ? value : wanted) / norm,
      {factor * (logarithm * value - 2 * even), factor * (logarithm * above - value / x + odd)}};
}

/// The size of an order without its fraction, or -1 if that is out of range or x is NaN.
SHOAL_INLINE int bessel_order(double order, double x) {
  return abs(order) < highest_bessel_order + 1 && !is_nan(x) ? static_cast<int>(abs(order)) : -1;
}

SHOAL_CALLED double bessel_j(double order, double x) {
  const int n = bessel_order(order, x);
  const double size = abs(x);
  if (n < 0 || x == 0) {
    return n < 0 ? not_a_number<double>() : n == 0 ? 1 : 0;
  }
  const double value =
      size >= hankel_start && size > n
          ? FirstOrders{hankel_expansion(0, size, false), hankel_expansion(1, size, false)}
                .raised_to(n, size)
          : miller_sums(n, size).j;
  return n % 2 == 1 && (order < 0) != (x < 0) ? -value : value;
}

SHOAL_CALLED double bessel_y(double order, double x) {
  const int n = bessel_order(order, x);
  if (n < 0 || x < 0) {
    return not_a_number<double>();
  }
  const FirstOrders first =
      x == 0             ? FirstOrders{-infinity<double>(), -infinity<double>()}
      : x < hankel_start ? miller_sums(0, x).y
                         : FirstOrders{hankel_expansion(0, x, true), hankel_expansion(1, x, true)};
  return n % 2 == 1 && order < 0 ? -first.raised_to(n, x) : first.raised_to(n, x);
}

/// The series 9.6.10, whose terms all have one sign. Its sum overflows within 1,000 of them, unless
/// it has converged by then.
SHOAL_CALLED double bessel_i(double order, double x) {
  const int n = bessel_order(order, x);
  if (n < 0) {
    return not_a_number<double>();
  }
  double term = leading_bessel_term(n, abs(x));
  double sum = term;
  SHOAL_NO_UNROLL
  for (int k = 1; term > 0x1p-56 * sum; ++k) {
    term *= x / (2 * k) * (x / (2 * (k + n)));
    sum += term;
  }
  return n % 2 == 1 && x < 0 ? -sum : sum;
}

} // namespace shoal::kernel
