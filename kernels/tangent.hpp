// A model together with its linearisation, and the upkeep of the tangent vectors.
#pragma once

#include "kernels/clock.hpp"
#include "kernels/math/exponential.hpp"

namespace shoal::kernel {

/// Steps a model together with its tangent vectors, v' = J(x) v, and the logarithm of a small
/// volume, whose rate is the trace of J. The state goes first and leaves the Jacobian of each
/// stage; every vector then replays those. That gives the same numbers as one large system, from
/// far fewer live registers.
template <class Stepper, class Model>
struct Variational {
  static constexpr bool stochastic = false;
  using Jacobian = typename Model::Jacobian;

  struct Stages {
    static constexpr int capacity = Model::capacity;
    const Model& model;
    Jacobian* jacobians;
    mutable int stage = 0;

    [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
  };

  struct State : Stages {
    template <class Time>
    [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
      return this->model.at(t);
    }
    template <class Forcing, class R>
    SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
      this->model.linearize(forcing, x, rate, this->jacobians[this->stage++]);
    }
  };

  struct Tangent : Stages {
    template <class Time>
    SHOAL_INLINE static int at(Time /*t*/) {
      return 0;
    }
    template <class R>
    SHOAL_INLINE void drift(int /*forcing*/, const R* v, R* rate) const {
      this->model.apply(this->jacobians[this->stage++], v, rate);
    }
  };

  struct Volume : Tangent {
    SHOAL_INLINE static int size() { return 1; }
    template <class R>
    SHOAL_INLINE void drift(int /*forcing*/, const R* /*volume*/, R* rate) const {
      *rate = this->jacobians[this->stage++].trace;
    }
  };

  /// y holds the state, then the vectors, then the volume.
  template <class R, class Time>
  SHOAL_INLINE static void advance(const Model& model, const Step<R, Time>& step, R* y) {
    Jacobian jacobians[Stepper::stages];
    Stepper::advance(State{{model, jacobians}}, step, y);
    Stepper::advance(Volume{{{model, jacobians}}}, step, y + (model.tangents() + 1) * model.size());
    for (int k = 1, count = keep_loop(model.tangents()); k <= count; ++k) {
      Stepper::advance(Tangent{{model, jacobians}}, step, y + k * model.size());
    }
  }

  /// The same as one attempt of an embedded pair. The vectors' errors count too, though less: at
  /// a fixed point the state has none, and the step would grow until the exponents were wrong.
  template <class R>
  SHOAL_INLINE static void attempt(const Model& model, Clock<Model, R>& clock, R allowed, R* y) {
    const int n = model.size();
    const auto step = clock.propose();
    Jacobian jacobians[Stepper::stages];
    Slopes<Model::capacity, R> slopes;
    R next[Model::capacity * (Model::tangent_capacity + 1) + 1];
    R rate[Model::capacity];
    const State state{{model, jacobians}};
    state.drift(model.at(step.start), y, slopes.k[0]);
    Stepper::attempt(state, step, y, slopes, next);
    copy(model, slopes.k[0], rate);
    R excess = clock.excess(step.h, y, next, slopes);
    const int volume = (model.tangents() + 1) * n;
    const Volume trace{{{model, jacobians}}};
    trace.drift(0, y + volume, slopes.k[0]);
    Stepper::attempt(trace, step, y + volume, slopes, next + volume);
    // Without a vector, the volume alone shows how well the contraction is resolved.
    excess = larger(rough_log2(step.h * slopes.error(0)) - rough_log2(allowed), excess);
    for (int k = 1, count = keep_loop(model.tangents()); k <= count; ++k) {
      const Tangent tangent{{model, jacobians}};
      tangent.drift(0, y + k * n, slopes.k[0]);
      Stepper::attempt(tangent, step, y + k * n, slopes, next + k * n);
      R size(0);
      R error(0);
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        size = larger(abs(next[k * n + i]), size);
        error = larger(abs(slopes.error(i)), error);
      }
      excess = larger(rough_log2(step.h * error) - rough_log2(allowed * size), excess);
    }
    const Mask<R> taken = clock.judge(step, excess, y, rate, next);
    model.confine(next);
    SHOAL_UNROLL
    for (int i = 0; i <= volume; ++i) {
      y[i] = select(taken, next[i], y[i]);
    }
  }
};

/// Component i of the k-th starting vector. The vectors are independent and lie in no coordinate
/// plane, since such planes are invariant in most population models.
SHOAL_SHARED float seed_tangent(int k, int i) {
  return (i == k ? 1.0F : 0.0F) + static_cast<float>((i * 37 + k * 11 + i * k * 5) % 61 + 3) / 4096;
}

template <class R>
SHOAL_INLINE R dot(int n, const R* a, const R* b) {
  R sum = a[0] * b[0];
  SHOAL_UNROLL
  for (int i = 1; i < n; ++i) {
    sum = fma(a[i], b[i], sum);
  }
  return sum;
}

/// Modified Gram-Schmidt. A vector is brought back to a length near 1 by a power of two, which
/// is added to its `doublings`: that is exact, and needs no root and no logarithm.
/// A second pass recovers a direction that one step has shrunk below the rounding of the others.
template <int Passes, class Model, class R>
SHOAL_STEP void renormalize(const Model& model, R* vectors, R* doublings) {
  const int n = model.size();
  R inverse_square[Model::tangent_capacity + 1];
  SHOAL_UNROLL
  for (int k = 0, count = model.tangents(); k < count; ++k) {
    R* v = vectors + k * n;
    SHOAL_UNROLL
    for (int pass = 0; pass < Passes; ++pass) {
      SHOAL_UNROLL
      for (int j = 0; j < k; ++j) {
        const R* u = vectors + j * n;
        const R along = -dot(n, u, v) * inverse_square[j];
        SHOAL_UNROLL
        for (int i = 0; i < n; ++i) {
          v[i] = fma(along, u[i], v[i]);
        }
      }
    }
    const R square = dot(n, v, v);
    const R shift = fma(binary_exponent(square), R(0.5), rounding_shift<R>()) - rounding_shift<R>();
    const R scale = power_of_two(-shift);
    // A vector that has vanished, as on a superstable orbit, or overflowed starts afresh.
    const Mask<R> vanished = flush_tiny(square) == R(0);
    const Mask<R> lost = vanished || !is_finite(square);
    doublings[k] = doublings[k] + select(lost, select(vanished, -infinity<R>(), square), shift);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      v[i] = select(lost, convert<R>(seed_tangent(k, i)), v[i] * scale);
    }
    inverse_square[k] = select(lost, R(0), R(1) / (square * scale * scale));
  }
}

} // namespace shoal::kernel
