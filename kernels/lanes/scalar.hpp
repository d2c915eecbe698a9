// One lane: a GPU thread, or the host. These are the primitives that every lane type provides.
// All are exact or correctly rounded, which is why every device gives the same bits.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

template <class R>
struct LaneTraits {
  using Element = R;
  template <class T>
  using With = T;
  static constexpr int count = 1;
};

template <class R>
using Element = typename LaneTraits<R>::Element;
/// As many lanes as R has, of type T.
template <class T, class R>
using Like = typename LaneTraits<R>::template With<T>;
/// Lanes of double, for time and long sums in either precision.
template <class R>
using Wide = Like<double, R>;
template <class R>
using Mask = decltype(R() < R());
template <class R>
inline constexpr bool is_double = sizeof(Element<R>) == 8;

template <class T>
SHOAL_INLINE T select(bool mask, T yes, T no) {
  return mask ? yes : no;
}
/// The same with zero for `no`, which a vector unit does sooner.
template <class T>
SHOAL_INLINE T or_zero(bool mask, T yes) {
  return mask ? yes : T(0);
}
SHOAL_INLINE bool any(bool mask) {
  return mask;
}

/// Converts each lane's value; a scalar goes to every lane.
template <class To, class From>
SHOAL_INLINE To convert(From x) {
  if constexpr (LaneTraits<From>::count == 1) {
    return To(static_cast<Element<To>>(x));
  } else {
    return x.template as<Element<To>>();
  }
}

/// A mask of From as one of To, which may have the other precision.
template <class To, class From>
SHOAL_INLINE Mask<To> convert_mask(Mask<From> mask) {
  if constexpr (LaneTraits<To>::count == 1 || is_double<To> == is_double<From>) {
    return mask;
  } else {
    return convert<To>(select(mask, From(1), From(0))) == To(1);
  }
}
template <class R>
SHOAL_INLINE Mask<Wide<R>> widen(Mask<R> mask) {
  return convert_mask<Wide<R>, R>(mask);
}
template <class R>
SHOAL_INLINE Mask<R> narrow(Mask<Wide<R>> mask) {
  return convert_mask<R, Wide<R>>(mask);
}

template <class T>
SHOAL_INLINE T lane(T x, int /*index*/) {
  return x;
}
template <class T>
SHOAL_INLINE void set_lane(T& x, int /*index*/, T value) {
  x = value;
}

/// Lane i gets `get(i)`.
template <class R, class Get>
SHOAL_INLINE R from_lanes(Get get) {
  if constexpr (LaneTraits<R>::count == 1) {
    return get(0);
  } else {
    return R::of(get);
  }
}

SHOAL_INLINE u64 multiply_low_halves(u64 a, u64 b) {
  return u64{static_cast<u32>(a)} * static_cast<u32>(b);
}

#if defined(__CUDACC__)
SHOAL_INLINE double fma(double a, double b, double c) {
  return __fma_rn(a, b, c);
}
SHOAL_INLINE float fma(float a, float b, float c) {
  return ::fmaf(a, b, c);
}
SHOAL_INLINE double sqrt(double x) {
  return __dsqrt_rn(x);
}
SHOAL_INLINE float sqrt(float x) {
  return ::sqrtf(x);
}
SHOAL_INLINE u64 to_bits(double x) {
  return __double_as_longlong(x);
}
SHOAL_INLINE u32 to_bits(float x) {
  return __float_as_uint(x);
}
SHOAL_INLINE double from_bits(u64 x) {
  return __longlong_as_double(x);
}
SHOAL_INLINE float from_bits(u32 x) {
  return __uint_as_float(x);
}
SHOAL_INLINE u64 multiply_high(u64 a, u64 b) {
  return __umul64hi(a, b);
}
#else
SHOAL_INLINE double fma(double a, double b, double c) {
  return __builtin_fma(a, b, c);
}
SHOAL_INLINE float fma(float a, float b, float c) {
  return __builtin_fmaf(a, b, c);
}
SHOAL_INLINE double sqrt(double x) {
  return __builtin_sqrt(x);
}
SHOAL_INLINE float sqrt(float x) {
  return __builtin_sqrtf(x);
}
SHOAL_INLINE u64 to_bits(double x) {
  return __builtin_bit_cast(u64, x);
}
SHOAL_INLINE u32 to_bits(float x) {
  return __builtin_bit_cast(u32, x);
}
SHOAL_INLINE double from_bits(u64 x) {
  return __builtin_bit_cast(double, x);
}
SHOAL_INLINE float from_bits(u32 x) {
  return __builtin_bit_cast(float, x);
}
SHOAL_INLINE u64 multiply_high(u64 a, u64 b) {
  return static_cast<u64>(static_cast<__uint128_t>(a) * b >> 64);
}
#endif

template <class R>
using Bits = decltype(to_bits(R()));

} // namespace shoal::kernel
