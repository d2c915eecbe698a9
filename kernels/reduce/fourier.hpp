// The discrete Fourier transform of a power of two points, in place and in each lane apart. It is
// Gentleman and Sande's decimation in frequency, two stages at a time.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

template <class R>
struct Complex {
  R real;
  R imag;

  friend SHOAL_INLINE Complex operator+(Complex a, Complex b) {
    return {a.real + b.real, a.imag + b.imag};
  }
  friend SHOAL_INLINE Complex operator-(Complex a, Complex b) {
    return {a.real - b.real, a.imag - b.imag};
  }
};

/// Points that lie `stride` apart, so that the threads of a GPU can interleave theirs.
template <class R>
struct Points {
  Complex<R>* first;
  i64 stride;

  SHOAL_INLINE Complex<R>& operator[](i64 k) const { return first[k * stride]; }
};

struct Fourier {
  i64 size;
  const double* roots;  ///< exp(-2 pi i k/size), as real and imaginary parts.
  const double* places; ///< Where frequency k ends up, which is k with its bits reversed.

  template <class R>
  [[nodiscard]] SHOAL_INLINE Complex<R> turned(Complex<R> z, i64 k) const {
    const R cosine(roots[2 * k]);
    const R sine(roots[2 * k + 1]);
    return {fma(z.real, cosine, -(z.imag * sine)), fma(z.real, sine, z.imag * cosine)};
  }

  /// Transforms the points `input(k)` into z. The size is at least 2.
  template <class R, class Input>
  SHOAL_INLINE void transform(Input input, Points<R> z) const {
    const i64 half = size / 2;
    for (i64 k = 0; k < half; ++k) {
      const Complex<R> a = input(k);
      const Complex<R> b = input(half + k);
      z[k] = a + b;
      z[half + k] = turned(a - b, k);
    }
    // Each block goes through all its stages while it is in the fastest cache.
    constexpr i64 cached = 1024 / sizeof(R) * 8;
    i64 block = half;
    for (; block > cached; block /= 4) {
      two_stages(z, size, block);
    }
    for (i64 first = 0; first < size; first += block) {
      const Points<R> part{&z[first], z.stride};
      i64 span = block;
      for (; span > 4; span /= 4) {
        two_stages(part, block, span);
      }
      last_stages(part, block, span);
    }
  }

  /// The outputs of a butterfly of four, in the order of two butterflies of two.
  template <class R>
  struct Butterfly {
    Complex<R> out[4];

    SHOAL_INLINE Butterfly(Complex<R> a, Complex<R> b, Complex<R> c, Complex<R> d) {
      const Complex<R> even = a + c;
      const Complex<R> odd = b + d;
      const Complex<R> along = a - c;
      const Complex<R> across{b.imag - d.imag, d.real - b.real};
      out[0] = even + odd;
      out[1] = even - odd;
      out[2] = along + across;
      out[3] = along - across;
    }
  };

  template <class R>
  SHOAL_INLINE void two_stages(Points<R> z, i64 count, i64 span) const {
    const i64 quarter = span / 4;
    const i64 step = size / span;
    for (i64 first = 0; first < count; first += span) {
      for (i64 k = first, root = 0; k < first + quarter; ++k, root += step) {
        const Butterfly<R> fly(z[k], z[k + quarter], z[k + 2 * quarter], z[k + 3 * quarter]);
        z[k] = fly.out[0];
        z[k + quarter] = turned(fly.out[1], 2 * root);
        z[k + 2 * quarter] = turned(fly.out[2], root);
        z[k + 3 * quarter] = turned(fly.out[3], 3 * root);
      }
    }
  }

  /// Spans of four or two need no roots.
  template <class R>
  SHOAL_INLINE static void last_stages(Points<R> z, i64 count, i64 span) {
    for (i64 k = 0; k < count && span == 4; k += 4) {
      const Butterfly<R> fly(z[k], z[k + 1], z[k + 2], z[k + 3]);
      z[k] = fly.out[0];
      z[k + 1] = fly.out[1];
      z[k + 2] = fly.out[2];
      z[k + 3] = fly.out[3];
    }
    for (i64 k = 0; k < count && span == 2; k += 2) {
      const Complex<R> a = z[k];
      z[k] = a + z[k + 1];
      z[k + 1] = a - z[k + 1];
    }
  }

  template <class R>
  [[nodiscard]] SHOAL_INLINE Complex<R>& at(Points<R> z, i64 frequency) const {
    return z[static_cast<i64>(places[frequency & (size - 1)])];
  }
};

} // namespace shoal::kernel
