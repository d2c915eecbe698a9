// exp, log, pow and the hyperbolic functions. Error bounds are listed in docs/methods.md.
#pragma once

#include "kernels/math/polynomials.hpp"

namespace shoal::kernel {

template <class R>
SHOAL_INLINE R ln2_high() {
  return by_precision<R>(0x1.62e42fefa39efp-1, 0x1.62e43p-1);
}
template <class R>
SHOAL_INLINE R ln2_low() {
  return by_precision<R>(0x1.abc9e3b39803fp-56, -0x1.05c61p-29);
}

/// The number 2^exponent (1 + fraction), with 1 + fraction between 1/sqrt(2) and sqrt(2).
template <class R>
struct Split {
  R exponent;
  R fraction;

  /// Scales in two halves, so that overflow and underflow come with the last rounding.
  [[nodiscard]] SHOAL_INLINE R value() const {
    const R half = fma(exponent, R(0.5), rounding_shift<R>()) - rounding_shift<R>();
    const R scale = power_of_two(half);
    return fma(fraction, scale, scale) * power_of_two(exponent - half);
  }
  [[nodiscard]] SHOAL_INLINE R minus_one() const {
    const R scale = power_of_two(exponent);
    return fma(scale, fraction, scale - R(1));
  }
};

/// e^(x + tail), for |x| up to exp_limit().
template <class R>
SHOAL_INLINE Split<R> split_exp(R x, R tail) {
  const R k = fma(x, convert<R>(1.4426950408889634), rounding_shift<R>()) - rounding_shift<R>();
  const R r = fma(-k, ln2_high<R>(), x) + fma(-k, ln2_low<R>(), tail);
  return {k, fma(r * r, exp_tail(r), r)};
}

/// Beyond this, e^x is infinite and e^-x is zero.
template <class R>
SHOAL_INLINE R exp_limit() {
  return by_precision<R>(745.2, 104);
}

template <class R>
SHOAL_INLINE R exp_of_sum(R x, R tail) {
  // Arguments out of range are replaced, not clamped: an underflow is slow on some CPUs.
  const Mask<R> outside = abs(x) > exp_limit<R>();
  const R inside = split_exp(select(outside, R(0), x), select(outside, R(0), tail)).value();
  return select(outside, select(x > R(0), infinity<R>(), R(0)), inside);
}

template <class R>
SHOAL_INLINE R exp(R x) {
  return exp_of_sum(x, R(0));
}

template <class R>
SHOAL_INLINE R expm1(R x) {
  const Split<R> e = split_exp(max(min(x, exp_limit<R>()), R(-80)), R(0));
  return select(x > R(40), e.value(), e.minus_one());
}

/// For positive normal x.
template <class R>
SHOAL_INLINE Split<R> split_normal(R x) {
  const Bits<R> root_half = to_bits(convert<R>(0.7071067811865476));
  const Bits<R> moved = to_bits(x) + (to_bits(R(1)) - root_half);
  const Bits<R> mantissa = moved & ((Bits<R>(1) << mantissa_bits<R>)-Bits<R>(1));
  return {binary_exponent(from_bits(moved)), from_bits(mantissa + root_half) - R(1)};
}

/// For positive finite x.
template <class R>
SHOAL_INLINE Split<R> split(R x) {
  const Mask<R> subnormal = x < by_precision<R>(0x1p-1022, 0x1p-126);
  const Split<R> parts = split_normal(x * select(subnormal, convert<R>(0x1p54), R(1)));
  return {parts.exponent - select(subnormal, R(54), R(0)), parts.fraction};
}

/// ln(1 + f) = 2 atanh(s) with s = f/(2 + f), and 2 s = f - s f.
template <class R>
SHOAL_INLINE R log_of(Split<R> x) {
  const R f = x.fraction;
  const R s = f / (R(2) + f);
  const R z = s * s;
  const R correction = fma(s, fma(z, log_tail(z), -f), x.exponent * ln2_low<R>());
  return fma(x.exponent, ln2_high<R>(), f + correction);
}

/// `regular` where x is positive and finite, and the limit of ln x elsewhere.
template <class R>
SHOAL_INLINE R with_log_limits(R x, R regular) {
  const R otherwise = select(x == R(0), -infinity<R>(), not_a_number<R>());
  return select(x > R(0), select(x < infinity<R>(), regular, x), otherwise);
}

template <class R>
SHOAL_INLINE R log(R x) {
  return with_log_limits(x, log_of(split(x)));
}

/// The second term gives back what the rounding of 1 + x took.
template <class R>
SHOAL_INLINE R log1p(R x) {
  const R sum = R(1) + x;
  return with_log_limits(sum, log_of(split_normal(sum)) + (x - (sum - R(1))) / sum);
}

/// A number to about twice the working precision.
template <class R>
struct Extended {
  R high;
  R low;
};

/// For |a| >= |b| or a = 0.
template <class R>
SHOAL_INLINE Extended<R> exact_sum(R a, R b) {
  const R sum = a + b;
  return {sum, (a - sum) + b};
}

template <class R>
SHOAL_INLINE Extended<R> extended_log(R x) {
  const Split<R> parts = split(x);
  const R f = parts.fraction;
  const R inverse = R(1) / (R(2) + f);
  const R s = f * inverse;
  const R s_low = fma(-s, f, fma(R(-2), s, f)) * inverse;
  const R z = s * s;
  const R whole = parts.exponent * ln2_high<R>();
  const R whole_low = fma(parts.exponent, ln2_low<R>(), fma(parts.exponent, ln2_high<R>(), -whole));
  const Extended<R> lead = exact_sum(whole, s + s);
  const R small = fma(s_low + s_low, R(1) + z, whole_low + lead.low);
  return exact_sum(lead.high, fma(s * z, log_tail(z), small));
}

template <class R>
SHOAL_INLINE R log10(R x) {
  const Extended<R> ln = extended_log(x);
  const R high = convert<R>(0.4342944819032518);
  const R low = by_precision<R>(1.098319650216765e-17, -1.0103049952192578e-08);
  return with_log_limits(x, fma(ln.high, high, fma(ln.high, low, ln.low * high)));
}

/// With the special cases of C's pow.
template <class R>
SHOAL_INLINE R pow(R x, R y) {
  const Extended<R> ln = extended_log(abs(x));
  const R high = with_log_limits(abs(x), ln.high);
  const R product = y * high;
  const R size = exp_of_sum(product, fma(y, ln.low, fma(y, high, -product)));
  const Mask<R> whole = floor(y) == y;
  const Mask<R> odd = whole && floor(y * R(0.5)) != y * R(0.5);
  const R value = select(x < R(0) && is_finite(x) && !whole, not_a_number<R>(), size);
  const Mask<R> one = y == R(0) || x == R(1) || (x == R(-1) && abs(y) == infinity<R>());
  return select(one, R(1), select(odd, flip_sign(value, x), value));
}

/// e^|x|.
template <class R>
SHOAL_INLINE Split<R> split_exp_abs(R x, R limit) {
  return split_exp(min(abs(x), limit), R(0));
}

template <class R>
SHOAL_INLINE R cosh(R x) {
  const Split<R> e = split_exp_abs(x, exp_limit<R>());
  const R half = Split<R>{e.exponent - R(1), e.fraction}.value();
  return half + R(0.25) / half;
}

template <class R>
SHOAL_INLINE R sinh(R x) {
  const Split<R> e = split_exp_abs(x, exp_limit<R>());
  const R half = Split<R>{e.exponent - R(1), e.fraction}.value();
  const R inverse = R(0.25) / half;
  const R small = e.minus_one() * (R(0.5) + inverse);
  return flip_sign(select(abs(x) < R(1), small, half - inverse), x);
}

template <class R>
SHOAL_INLINE R tanh(R x) {
  const R e = split_exp_abs(x + x, R(40)).minus_one();
  return flip_sign(e / (e + R(2)), x);
}

} // namespace shoal::kernel
