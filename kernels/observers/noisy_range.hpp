// Keeps a state that grows or decays for ever within the range of the numbers, in ways that leave
// its Jacobian as it is.
#pragma once

#include "kernels/math/gram_schmidt.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// A variable that falls below this is held there. At zero, a population could never come back.
template <class R>
SHOAL_INLINE R least_size() {
  return by_precision<R>(0x1p-800, 0x1p-100);
}

/// One that is above this afterwards has come back, sooner than it should have.
template <class R>
SHOAL_INLINE R recovered_size() {
  return by_precision<R>(0x1p-100, 0x1p-24);
}

/// It passes over NaN.
template <class Model, class R>
SHOAL_INLINE R largest_of(const Model& model, const R* x) {
  R largest(0);
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    largest = larger(abs(x[i]), largest);
  }
  return largest;
}

/// Whether the Jacobian would differ if variable i were smaller still, as it does for x ln x.
template <class Model, class Forcing, class R>
SHOAL_OUTLINE Mask<R> feels_floor(const Model& model, const Forcing& forcing, const R* x, int i) {
  const int n = model.size();
  R slopes[2][Model::capacity];
  SHOAL_NO_UNROLL
  for (int trial = 0; trial < 2; ++trial) {
    R at[Model::capacity];
    R v[Model::capacity];
    R rate[Model::capacity];
    SHOAL_UNROLL
    for (int j = 0; j < n; ++j) {
      at[j] = j == i && trial == 1 ? R(0x1p-8F) * x[j] : x[j];
      v[j] = convert<R>(seed_tangent(i, j));
    }
    typename Model::Jacobian jacobian;
    model.linearize(forcing, at, rate, jacobian);
    model.apply(jacobian, v, slopes[trial]);
  }
  // Slopes that vanish with the variable are as good as zero.
  const R allowed = fma(R(0x1p-16F), largest_of(model, slopes[0]), sqrt(least_size<R>()));
  Mask<R> differs{};
  SHOAL_UNROLL
  for (int j = 0; j < n; ++j) {
    differs = differs || abs(slopes[1][j] - slopes[0][j]) > allowed;
  }
  return differs;
}

/// Divides the largest variables by 2^16, where that is a symmetry of the equations: their rates
/// scale with them and the other rates stay, both far below the state and far above it. Returns
/// the lanes in which it did.
template <class Model, class Forcing, class R>
SHOAL_STEP Mask<R> shrink_if_linear(const Model& model, const Forcing& forcing, Mask<R> lanes,
                                    R* x) {
  const int n = model.size();
  const R large = R(0x1p-20F) * largest_of(model, x);
  R rate[Model::capacity];
  model.drift(forcing, x, rate);
  SHOAL_NO_UNROLL
  for (int trial = 0; trial < 2; ++trial) {
    const R factor =
        trial == 0 ? by_precision<R>(0x1p-40, 0x1p-20) : by_precision<R>(0x1p300, 0x1p28);
    R scaled[Model::capacity];
    R other[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      scaled[i] = select(abs(x[i]) > large, factor * x[i], x[i]);
    }
    model.drift(forcing, scaled, other);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      const R expected = select(abs(x[i]) > large, factor * rate[i], rate[i]);
      lanes = lanes && is_finite(expected) &&
              abs(other[i] - expected) <= by_precision<R>(0x1p-20, 0x1p-12) * abs(expected);
    }
  }
  SHOAL_UNROLL
  for (int i = 0; i < n; ++i) {
    x[i] = select(lanes && abs(x[i]) > large, R(0x1p-16F) * x[i], x[i]);
  }
  return lanes;
}

} // namespace shoal::kernel
