// Everything that a model's expressions may call, with the same bits on every device.
#pragma once

#include "kernels/math/inverse.hpp"
#include "kernels/math/special.hpp"

namespace shoal::kernel {

template <class R>
struct Reciprocals {
  R first;
  R second;
};

/// 1/a and 1/b from one division, where the range leaves room for their product.
template <class R>
SHOAL_INLINE Reciprocals<R> reciprocals(R a, R b) {
  if constexpr (is_double<R>) {
    const R both = R(1) / (a * b);
    return {both * b, both * a};
  } else {
    return {R(1) / a, R(1) / b};
  }
}

// Truth values are the numbers 1 and 0.
template <class R>
SHOAL_INLINE R less(R a, R b) {
  return select(a < b, R(1), R(0));
}
template <class R>
SHOAL_INLINE R less_equal(R a, R b) {
  return select(a <= b, R(1), R(0));
}
template <class R>
SHOAL_INLINE R equal(R a, R b) {
  return select(a == b, R(1), R(0));
}
template <class R>
SHOAL_INLINE R choose(R condition, R yes, R no) {
  return select(condition != R(0), yes, no);
}

} // namespace shoal::kernel
