// Random values of a parameter or a start, from a scrambled Sobol sequence.
#pragma once

#include "kernels/math/apply.hpp"

#include <cstdint>
#include <numbers>
#include <vector>

namespace shoal {

/// The entries of so many kernel::SobolDimension's. Each depends on its number and the seed alone.
std::vector<double> sobol_dimensions(int count, std::uint64_t seed);

/// One formula serves the host's doubles and the terms of a tape.
struct DrawLaw {
  enum Kind { uniform, loguniform, normal, lognormal };

  Kind kind = uniform;
  double first = 0;  ///< The lower end, the mean or the median,
  double second = 1; ///< and the upper end or the deviation.

  [[nodiscard]] bool is_logarithmic() const { return kind == loguniform || kind == lognormal; }

  /// The value below which this share of the draws lie.
  template <class T>
  [[nodiscard]] T quantile(T share) const {
    switch (kind) {
    case uniform: return first + (second - first) * share;
    case loguniform:
      return first * call<T>(kernel::Op::exp, (kernel::log(second) - kernel::log(first)) * share);
    case normal: return first + second * standard_normal(share);
    default: return first * call<T>(kernel::Op::exp, second * standard_normal(share));
    }
  }

private:
  template <class T>
  static T call(kernel::Op op, T a, T b = 0) {
    using kernel::apply;
    return apply(op, a, b, T(0));
  }

  /// Abramowitz and Stegun's formula 26.2.23 has three digits, and each of Halley's steps triples
  /// them.
  template <class T>
  static T standard_normal(T share) {
    using kernel::Op;
    const T tail = call<T>(Op::min, share, 1 - share);
    const T t = call<T>(Op::sqrt, -2 * call<T>(Op::log, tail));
    T z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                  (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    for (int step = 0; step < 2; ++step) {
      const T excess = 0.5 * call<T>(Op::erfc, z / std::numbers::sqrt2) - tail;
      const T newton =
          excess * call<T>(Op::exp, 0.5 * z * z) * (std::numbers::sqrt2 / std::numbers::inv_sqrtpi);
      z = z + newton / (1 - 0.5 * z * newton);
    }
    return z * call<T>(Op::sign, share - 0.5);
  }
};

} // namespace shoal
