// sin, cos, tan, atan and atan2. Error bounds are listed in docs/methods.md.
#pragma once

#include "kernels/math/polynomials.hpp"

namespace shoal::kernel {

template <class R>
SHOAL_INLINE R half_pi_high() {
  return by_precision<R>(0x1.921fb54442d18p+0, 0x1.921fb6p+0);
}
template <class R>
SHOAL_INLINE R half_pi_middle() {
  return by_precision<R>(0x1.1a62633145c07p-54, -0x1.777a5cp-25);
}

/// The angle quadrant * pi/2 + rest. Only the quadrant's two lowest bits count.
template <class R>
struct Angle {
  Bits<R> quadrant;
  R rest;
};

/// The 64 bits of 2/pi that start `position` bits after the point; position > -64.
SHOAL_INLINE u64 two_over_pi_bits(int position) {
  static constexpr u64 words[] = {0,
                                  0xa2f9836e4e441529,
                                  0xfc2757d1f534ddc0,
                                  0xdb6295993c439041,
                                  0xfe5163abdebbc561,
                                  0xb7246e3a424dd2e0,
                                  0x06492eea09d1921c,
                                  0xfe1deb1cb129a73e,
                                  0xe88235f52ebb4484,
                                  0xe99c7026b45f7e41,
                                  0x3991d639835339f4,
                                  0x9c845f8bbdf9283b,
                                  0x1ff897ffde05980f,
                                  0xef2f118b5a0a6d1f,
                                  0x6d367ecf27cb09b7,
                                  0x4f463f669e5fea2d,
                                  0x7527bac7ebe5f17b,
                                  0x3d0739f78a5292ea,
                                  0x6bfb5fb11f8d5d08,
                                  0x56033046fc7b6bab};
  const int word = (position + 64) >> 6;
  const int shift = (position + 64) & 63;
  return (words[word] << shift) | (words[word + 1] >> 1 >> (63 - shift));
}

/// Payne and Hanek's reduction of a large angle: multiplies by just those bits of 2/pi that
/// decide the result modulo 4.
template <class T>
SHOAL_OUTLINE Angle<T> reduce_large_angle(T x) {
  const u64 bits = to_bits(abs(x));
  const u64 unit = u64{1} << mantissa_bits<T>;
  const u64 mantissa = (bits & (unit - 1)) | unit;
  const int first = static_cast<int>(bits / unit) - exponent_bias<T> - mantissa_bits<T> - 2;
  const u64 second = two_over_pi_bits(first + 64);
  const u64 carried = multiply_high(mantissa, two_over_pi_bits(first + 128));
  const u64 low = mantissa * second + carried;
  const u64 high = mantissa * two_over_pi_bits(first) + multiply_high(mantissa, second) +
                   (low < carried ? 1 : 0);
  const auto quadrant = static_cast<Bits<T>>((high + (u64{1} << 61)) >> 62);
  const u64 turn = (high << 2) | (low >> 62);
  // The fraction goes in as a head that T holds exactly and a tail.
  const u64 tail_mask = (u64{1} << (63 - mantissa_bits<T>)) - 1;
  const u64 head_bits = (turn + tail_mask / 2) & ~tail_mask;
  const T head = static_cast<T>(static_cast<i64>(turn - head_bits)) * T(0x1p-64);
  const T tail = fma(static_cast<T>(low << 2 >> 32), T(0x1p-96), head);
  const T fine = fma(static_cast<T>(low << 34 >> 40), T(0x1p-120), tail);
  const T coarse = static_cast<T>(static_cast<i64>(head_bits)) * T(0x1p-64);
  const T rest =
      fma(coarse, half_pi_high<T>(), fma(coarse, half_pi_middle<T>(), fine * half_pi_high<T>()));
  return x < 0 ? Angle<T>{Bits<T>(0) - quadrant, -rest} : Angle<T>{quadrant, rest};
}

template <class R>
SHOAL_INLINE Mask<R> is_large_angle(R x) {
  return abs(x) > by_precision<R>(0x1p40, 0x1p16) && is_finite(x);
}

template <class R>
SHOAL_OUTLINE Angle<R> mend_large_angles(R x, Angle<R> angle) {
  SHOAL_NO_UNROLL
  for (int i = 0; i < LaneTraits<R>::count; ++i) {
    if (is_large_angle(lane(x, i))) {
      const Angle<Element<R>> one = reduce_large_angle(lane(x, i));
      set_lane(angle.quadrant, i, one.quadrant);
      set_lane(angle.rest, i, one.rest);
    }
  }
  return angle;
}

/// Cody and Waite's reduction, with pi/2 in three parts.
template <class R>
SHOAL_INLINE Angle<R> reduce_angle(R x) {
  const R shifted = fma(x, convert<R>(0.6366197723675814), rounding_shift<R>());
  const R k = rounding_shift<R>() - shifted;
  const R low = by_precision<R>(-0x1.f1976b7ed8fbcp-110, -0x1.ee59dap-50);
  const R rest = fma(k, low, fma(k, half_pi_middle<R>(), fma(k, half_pi_high<R>(), x)));
  const Angle<R> angle{to_bits(shifted), rest};
  return any(is_large_angle(x)) ? mend_large_angles(x, angle) : angle;
}

template <class R>
SHOAL_INLINE R small_sin(R r) {
  const R z = r * r;
  return fma(r * z, sin_tail(z), r);
}
template <class R>
SHOAL_INLINE R small_cos(R r) {
  const R z = r * r;
  return fma(z, fma(z, cos_tail(z), R(-0.5)), R(1));
}

template <class R>
SHOAL_INLINE Mask<R> is_odd_quadrant(Angle<R> angle) {
  return (angle.quadrant & Bits<R>(1)) == Bits<R>(1);
}

template <class R>
SHOAL_INLINE R sin_of(Angle<R> angle) {
  const R size = select(is_odd_quadrant(angle), small_cos(angle.rest), small_sin(angle.rest));
  return flip_sign(size, from_bits(angle.quadrant << (8 * sizeof(Element<R>) - 2)));
}
template <class R>
SHOAL_INLINE R cos_of(Angle<R> angle) {
  return sin_of(Angle<R>{angle.quadrant + Bits<R>(1), angle.rest});
}

template <class R>
SHOAL_INLINE R sin(R x) {
  return sin_of(reduce_angle(x));
}
template <class R>
SHOAL_INLINE R cos(R x) {
  return cos_of(reduce_angle(x));
}
template <class R>
SHOAL_INLINE R tan(R x) {
  const Angle<R> angle = reduce_angle(x);
  const R s = small_sin(angle.rest);
  const R c = small_cos(angle.rest);
  const Mask<R> odd = is_odd_quadrant(angle);
  return select(odd, -c, s) / select(odd, s, c);
}

/// With the special cases of C's atan2.
template <class R>
SHOAL_INLINE R atan2(R y, R x) {
  const Mask<R> steep = abs(y) > abs(x);
  const R near = select(steep, abs(x), abs(y));
  const R far = select(steep, abs(y), abs(x));
  const R ratio = select(near == far, select(far == R(0), R(0), R(1)), near / far);
  // atan(q) = pi/4 + atan((q - 1)/(q + 1)) brings the ratio under 1/2.
  const Mask<R> upper = ratio > R(0.5);
  const R u = select(upper, (ratio - R(1)) / (ratio + R(1)), ratio);
  const R z = u * u;
  R rest = fma(u * z, atan_tail(z), u);
  R turns = select(upper, R(0.5), R(0)); // of pi/2
  rest = select(steep, -rest, rest);
  turns = select(steep, R(1) - turns, turns);
  const Mask<R> left = flip_sign(R(1), x) < R(0);
  rest = select(left, -rest, rest);
  turns = select(left, R(2) - turns, turns);
  return flip_sign(fma(turns, half_pi_high<R>(), fma(turns, half_pi_middle<R>(), rest)), y);
}

template <class R>
SHOAL_INLINE R atan(R x) {
  return atan2(x, R(1));
}

} // namespace shoal::kernel
