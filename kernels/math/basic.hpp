// The floating-point formats, and the functions that are exact in them.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace shoal::kernel {

/// A constant that depends on the precision, in every lane.
template <class R>
SHOAL_INLINE R by_precision(double in_double, double in_single) {
  return convert<R>(is_double<R> ? in_double : in_single);
}

template <class R>
inline constexpr int mantissa_bits = is_double<R> ? 52 : 23;
template <class R>
inline constexpr int exponent_bias = is_double<R> ? 1023 : 127;

template <class R>
SHOAL_INLINE Bits<R> sign_bit() {
  return Bits<R>(1) << (8 * sizeof(Element<R>) - 1);
}
template <class R>
SHOAL_INLINE R infinity() {
  return from_bits(Bits<R>(2 * exponent_bias<R> + 1) << mantissa_bits<R>);
}
template <class R>
SHOAL_INLINE R not_a_number() {
  return from_bits(Bits<R>(4 * exponent_bias<R> + 3) << (mantissa_bits<R> - 1));
}
/// From here up, every number is whole.
template <class R>
SHOAL_INLINE R whole_limit() {
  return by_precision<R>(0x1p52, 0x1p23);
}
/// Adding this rounds a small number to a whole one and leaves it in the sum's lowest bits.
template <class R>
SHOAL_INLINE R rounding_shift() {
  return by_precision<R>(0x1.8p52, 0x1.8p23);
}

template <class R>
SHOAL_INLINE R abs(R x) {
  return from_bits(to_bits(x) & (sign_bit<R>() - Bits<R>(1)));
}
/// -x where `sign` has its sign bit set.
template <class R>
SHOAL_INLINE R flip_sign(R x, R sign) {
  return from_bits(to_bits(x) ^ (to_bits(sign) & sign_bit<R>()));
}
template <class R>
SHOAL_INLINE Mask<R> is_nan(R x) {
  return x != x; // NOLINT(misc-redundant-expression)
}
template <class R>
SHOAL_INLINE Mask<R> is_finite(R x) {
  return abs(x) < infinity<R>();
}

// These pass a NaN on, so that a failure inside a model reaches the state and is counted.
template <class R>
SHOAL_INLINE R min(R a, R b) {
  return select(a < b || is_nan(a), a, b);
}
template <class R>
SHOAL_INLINE R max(R a, R b) {
  return select(a > b || is_nan(a), a, b);
}
template <class R>
SHOAL_INLINE R sign(R x) {
  return select(x > R(0), R(1), select(x < R(0), R(-1), x));
}
template <class R>
SHOAL_INLINE R heav(R x) {
  return select(x >= R(0), R(1), select(x < R(0), R(0), x));
}

template <class R>
SHOAL_INLINE R floor(R x) {
  const R nearest = flip_sign((abs(x) + whole_limit<R>()) - whole_limit<R>(), x);
  return select(abs(x) < whole_limit<R>(), select(nearest > x, nearest - R(1), nearest), x);
}

template <class R>
SHOAL_INLINE R ceil(R x) {
  return -floor(-x);
}

/// Halves go away from zero, as in C.
template <class R>
SHOAL_INLINE R round(R x) {
  const R whole = floor(abs(x));
  return flip_sign(select(abs(x) - whole >= R(0.5), whole + R(1), whole), x);
}

/// The remainder with the sign of b, correctly rounded while |a/b| is below whole_limit().
template <class R>
SHOAL_INLINE R mod(R a, R b) {
  const R quotient = floor(a / b);
  const R rest = fma(-quotient, b, a);
  // The division may have rounded up to a whole number.
  return select(flip_sign(rest, b) < R(0), fma(R(1) - quotient, b, a), rest);
}

/// 2^k, for whole k within the normal range.
template <class R>
SHOAL_INLINE R power_of_two(R k) {
  return from_bits(to_bits(k + (rounding_shift<R>() + R(exponent_bias<R>))) << mantissa_bits<R>);
}

/// floor(log2(x)), for positive normal x.
template <class R>
SHOAL_INLINE R binary_exponent(R x) {
  const R shifted = from_bits((to_bits(x) >> mantissa_bits<R>) | to_bits(whole_limit<R>()));
  return shifted - (whole_limit<R>() + R(exponent_bias<R>));
}

/// log2|x| to within 0.09, plus a constant, read straight from the bits.
template <class R>
SHOAL_INLINE R rough_log2(R x) {
  return from_bits((to_bits(abs(x)) >> (is_double<R> ? 20 : 8)) |
                   to_bits(by_precision<R>(0x1p20, 0x1p8)));
}

/// 2^x to within 6 %, for moderate x.
template <class R>
SHOAL_INLINE R rough_exp2(R x) {
  return abs(from_bits(to_bits(x + by_precision<R>(0x1p20 + 1023, 0x1p8 + 127))
                       << (is_double<R> ? 20 : 8)));
}

/// Unlike max(), this is one instruction, and passes over a NaN in `a`.
template <class R>
SHOAL_INLINE R larger(R a, R b) {
  return select(a > b, a, b);
}
template <class R>
SHOAL_INLINE R smaller(R a, R b) {
  return select(a < b, a, b);
}

/// Zero for values so small that arithmetic on them would soon turn subnormal.
template <class R>
SHOAL_INLINE R flush_tiny(R x) {
  return select(abs(x) < by_precision<R>(0x1p-930, 0x1p-110), R(0), x);
}

/// c0 + c1 z + c2 z^2 + ...
template <class R, class... Rest>
SHOAL_INLINE R polynomial(R z, double c0, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return convert<R>(c0);
  } else {
    return fma(polynomial(z, rest...), z, convert<R>(c0));
  }
}

} // namespace shoal::kernel
