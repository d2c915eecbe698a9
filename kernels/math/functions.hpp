// Everything that a model's expressions may call, with the same bits on every device.
#pragma once

#include "kernels/math/bessel.hpp"
#include "kernels/math/chance.hpp"
#include "kernels/math/gamma.hpp"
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

/// A function with loops of its own, which is computed in double precision on one lane at a time.
template <auto Function, class R, class... Rest>
SHOAL_INLINE R lane_by_lane(R first, Rest... rest) {
  SHOAL_NO_UNROLL
  for (int i = 0; i < LaneTraits<R>::count; ++i) {
    set_lane(first, i, static_cast<Element<R>>(Function(lane(first, i), lane(rest, i)...)));
  }
  return first;
}

template <class R>
SHOAL_INLINE R besselj(R order, R x) {
  return lane_by_lane<bessel_j>(order, x);
}
template <class R>
SHOAL_INLINE R bessely(R order, R x) {
  return lane_by_lane<bessel_y>(order, x);
}
template <class R>
SHOAL_INLINE R besseli(R order, R x) {
  return lane_by_lane<bessel_i>(order, x);
}
template <class R>
SHOAL_INLINE R lgamma(R x) {
  return lane_by_lane<log_gamma>(x);
}
template <class R>
SHOAL_INLINE R polygamma(R order, R x) {
  return lane_by_lane<log_gamma_derivative>(order, x);
}
template <class R>
SHOAL_INLINE R poisson_quantile(R mean, R share) {
  return lane_by_lane<poisson_count>(mean, share);
}
template <class R>
SHOAL_INLINE R uniform(R key, R stream, R index) {
  return lane_by_lane<hashed_uniform>(key, stream, index);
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
