// The few operations on one CPU vector register that compilers have no operator for.
// <immintrin.h> is avoided because parsing it would double the time to compile a kernel.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace shoal::kernel::native {

#if defined(__AVX512F__)
inline constexpr int bytes = 64;
#elif defined(__AVX2__)
inline constexpr int bytes = 32;
#else
inline constexpr int bytes = 16;
#endif

template <class T, int Count>
struct VectorOf {
  using Type [[gnu::vector_size(Count * sizeof(T))]] = T;
};
template <class T, int Count>
using Vector = typename VectorOf<T, Count>::Type;

template <class V>
inline constexpr int width = sizeof(V) / sizeof(V{}[0]);

template <class V>
SHOAL_INLINE V fma(V a, V b, V c) {
#if __has_builtin(__builtin_elementwise_fma)
  return __builtin_elementwise_fma(a, b, c);
#else
  for (int i = 0; i < width<V>; ++i) {
    a[i] = kernel::fma(a[i], b[i], c[i]);
  }
  return a;
#endif
}

template <class V>
SHOAL_INLINE V sqrt(V a) {
#if defined(__AVX2__)
  if constexpr (sizeof(a[0]) == 8) {
    asm("vsqrtpd %1, %0" : "=v"(a) : "v"(a));
  } else {
    asm("vsqrtps %1, %0" : "=v"(a) : "v"(a));
  }
#else
  for (int i = 0; i < width<V>; ++i) {
    a[i] = kernel::sqrt(a[i]);
  }
#endif
  return a;
}

/// a > b ? a : b, and a < b ? a : b. GCC often makes these a comparison and a blend, which take
/// three times as long.
template <class V>
SHOAL_INLINE V larger(V a, V b) {
#if defined(__AVX2__)
  if constexpr (__is_same(decltype(+a[0]), double)) {
    asm("vmaxpd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
    return a;
  } else if constexpr (__is_same(decltype(+a[0]), float)) {
    asm("vmaxps %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
    return a;
  }
#endif
  return a > b ? a : b;
}
template <class V>
SHOAL_INLINE V smaller(V a, V b) {
#if defined(__AVX2__)
  if constexpr (__is_same(decltype(+a[0]), double)) {
    asm("vminpd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
    return a;
  } else if constexpr (__is_same(decltype(+a[0]), float)) {
    asm("vminps %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
    return a;
  }
#endif
  return a < b ? a : b;
}

/// GCC would first compare a mask with zero, wherever it cannot see the comparison that made it.
template <class M, class V>
SHOAL_INLINE V select(M mask, V yes, V no) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  if constexpr (sizeof(V) == 32) {
    asm("vblendvps %3, %2, %1, %0" : "=x"(no) : "x"(no), "xm"(yes), "x"(mask));
    return no;
  }
#endif
  return mask ? yes : no;
}

/// GCC would make a blend of this, which takes longer.
template <class M, class V>
SHOAL_INLINE V or_zero(M mask, V yes) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  asm("vandps %2, %1, %0" : "=x"(yes) : "x"(mask), "xm"(yes));
  return yes;
#else
  return mask ? yes : V{};
#endif
}

template <class V>
SHOAL_INLINE V multiply_low_halves(V a, V b) {
#if defined(__AVX2__)
  asm("vpmuludq %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
  return a;
#else
  return (a & 0xffffffff) * (b & 0xffffffff);
#endif
}

/// The high and the low 32 bits of each lane's product with a factor that all lanes share.
template <class V>
SHOAL_INLINE void multiply_wide(V a, V factor, V& high, V& low) {
#if defined(__AVX2__)
  V first;
  V second;
  asm("vpunpckldq %1, %1, %0" : "=v"(first) : "v"(a));
  asm("vpunpckhdq %1, %1, %0" : "=v"(second) : "v"(a));
  first = multiply_low_halves(first, factor);
  second = multiply_low_halves(second, factor);
  asm("vshufps $0xdd, %2, %1, %0" : "=v"(high) : "v"(first), "v"(second));
  asm("vshufps $0x88, %2, %1, %0" : "=v"(low) : "v"(first), "v"(second));
#else
  using Wide = Vector<u64, width<V>>;
  const Wide product = __builtin_convertvector(a, Wide) * __builtin_convertvector(factor, Wide);
  high = __builtin_convertvector(product >> 32, V);
  low = __builtin_convertvector(product, V);
#endif
}

/// GCC would widen floats in two halves.
template <class To, class From>
SHOAL_INLINE To convert(From a) {
#if defined(__AVX2__)
  if constexpr (sizeof(To) == bytes && __is_same(From, Vector<float, bytes / 8>) &&
                __is_same(To, Vector<double, bytes / 8>)) {
    To wide;
    asm("vcvtps2pd %1, %0" : "=v"(wide) : "vm"(a));
    return wide;
  }
#endif
  return __builtin_convertvector(a, To);
}

/// The lanes of a and then of b, each converted to a type of half the size.
template <class To, class From, int... L>
SHOAL_INLINE To narrowed(From a, From b) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  if constexpr (__is_same(From, Vector<u64, 4>)) { // GCC would take two slow permutations.
    To low_halves;
    asm("vshufps $0x88, %2, %1, %0\n\tvpermq $0xd8, %0, %0" : "=x"(low_halves) : "x"(a), "xm"(b));
    return low_halves;
  }
#endif
#if __has_builtin(__builtin_shufflevector)
  if constexpr (__is_same(decltype(+a[0]), u64) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
    return __builtin_shufflevector(__builtin_bit_cast(To, a), __builtin_bit_cast(To, b),
                                   (2 * L)...);
  } else {
    using Half = Vector<decltype(+To{}[0]), width<From>>;
    return __builtin_shufflevector(__builtin_convertvector(a, Half),
                                   __builtin_convertvector(b, Half), L...);
  }
#else
  return To{static_cast<decltype(+To{}[0])>((L < width<From> ? a : b)[L % width<From>])...};
#endif
}

/// A bit for each lane of a mask.
template <class V>
SHOAL_INLINE u64 lane_bits(V mask) {
#if defined(__AVX2__)
  if constexpr (sizeof(V) == 32 && width<V> == 4) {
    return __builtin_ia32_movmskpd256(__builtin_bit_cast(Vector<double, 4>, mask));
  } else if constexpr (sizeof(V) == 32) {
    return __builtin_ia32_movmskps256(__builtin_bit_cast(Vector<float, 8>, mask));
  }
#endif
  u64 bits = 0;
  for (int i = 0; i < width<V>; ++i) {
    bits |= static_cast<u64>(mask[i] & 1) << i;
  }
  return bits;
}

template <class V>
SHOAL_INLINE bool any(V mask) {
#if defined(__AVX512F__)
  if constexpr (sizeof(V) == 64) {
    return __builtin_ia32_cvtd2mask512(__builtin_bit_cast(Vector<int, 16>, mask)) != 0;
  }
#endif
#if defined(__AVX2__)
  if constexpr (sizeof(V) == 32) {
    return __builtin_ia32_movmskps256(__builtin_bit_cast(Vector<float, 8>, mask)) != 0;
  }
#endif
  auto merged = mask[0];
  for (int i = 1; i < width<V>; ++i) {
    merged |= mask[i];
  }
  return merged != 0;
}

#if defined(__AVX2__) && !__has_builtin(__builtin_elementwise_fma)
SHOAL_INLINE Vector<double, 4> fma(Vector<double, 4> a, Vector<double, 4> b, Vector<double, 4> c) {
  return __builtin_ia32_vfmaddpd256(a, b, c);
}
SHOAL_INLINE Vector<float, 8> fma(Vector<float, 8> a, Vector<float, 8> b, Vector<float, 8> c) {
  return __builtin_ia32_vfmaddps256(a, b, c);
}
#if defined(__AVX512F__)
inline constexpr int current_rounding = 4;
SHOAL_INLINE Vector<double, 8> fma(Vector<double, 8> a, Vector<double, 8> b, Vector<double, 8> c) {
  return __builtin_ia32_vfmaddpd512_mask(a, b, c, 0xff, current_rounding);
}
SHOAL_INLINE Vector<float, 16> fma(Vector<float, 16> a, Vector<float, 16> b, Vector<float, 16> c) {
  return __builtin_ia32_vfmaddps512_mask(a, b, c, -1, current_rounding);
}
#endif
#endif

} // namespace shoal::kernel::native
