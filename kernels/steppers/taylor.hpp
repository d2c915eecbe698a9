// Taylor's method, with terms from automatic differentiation (Jorba and Zou, Exp. Math. 14 (2005)
// 99). A model for it has `series_order()`, at most `series_capacity`, and
//   expand(forcing, x, &h, terms)  gives h^k/k! times the k-th derivative of x, for k from 1 up
// kernels/integrate/series.hpp takes its steps.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

struct Taylor : EmbeddedPair {
  static constexpr bool expands = true;
  static constexpr bool hands_over = true;
  /// This is the usual one. A run's own follows its tolerance, up to `highest_order`.
  static constexpr int order = 10;
  static constexpr int highest_order = 16;
  static constexpr int stages = 2;
  static constexpr int safe_steps = 1;
  static constexpr int pieces = 3;
};

/// One variable within a step: its series, at theta times `reach` of the length that that is for.
template <int Capacity, class R>
struct Series {
  R term[Capacity + 1];
  R reach;

  Series() = default;
  // GCC would copy the array in a loop, and so keep it in memory.
  SHOAL_INLINE Series(const Series& other) { *this = other; } // NOLINT(*-member-init)
  SHOAL_INLINE Series& operator=(const Series& other) { // NOLINT(*-self-assignment, cert-oop54-cpp)
    reach = other.reach;
    SHOAL_UNROLL_ALWAYS
    for (int k = 0; k <= Capacity; ++k) {
      term[k] = other.term[k];
    }
    return *this;
  }

  /// Horner's rule.
  [[nodiscard]] SHOAL_INLINE R value(R theta) const {
    const R s = theta * reach;
    R sum = term[Capacity];
    SHOAL_UNROLL_ALWAYS
    for (int k = Capacity - 1; k >= 0; --k) {
      sum = fma(sum, s, term[k]);
    }
    return sum;
  }

  [[nodiscard]] SHOAL_INLINE R slope(R theta) const {
    const R s = theta * reach;
    R sum = term[Capacity];
    R slope = sum;
    SHOAL_UNROLL_ALWAYS
    for (int k = Capacity - 1; k > 0; --k) {
      sum = fma(sum, s, term[k]);
      slope = fma(slope, s, sum);
    }
    return slope * reach;
  }
};

} // namespace shoal::kernel
