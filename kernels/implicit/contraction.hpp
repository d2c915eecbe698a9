// The growth of tangent vectors that shrink far faster than the steps can show.
//
// An L-stable step multiplies such a direction by about 1/(h lambda), and not by exp(h lambda). But
// the direction is then an eigenvector of the present Jacobian, beside those that come before it.
// Inverse iteration with the step's own factors gives its rate. If the last two rounds agree,
// the step need not resolve it, and its growth is the integral of that rate. If they do not, as for
// a complex pair, the steps stay short enough to follow it.
#pragma once

#include "kernels/implicit/linearized.hpp"
#include "kernels/math/exponential.hpp"
#include "kernels/math/gram_schmidt.hpp"

namespace shoal::kernel {

template <class Wrapped, class R>
class Contraction {
  using Model = BaseOf<Wrapped>;
  static constexpr int capacity = Model::capacity;
  static constexpr int vectors = Model::tangent_capacity + 1;

public:
  // NOLINTNEXTLINE(*-member-init): estimate() fills what is used
  SHOAL_INLINE explicit Contraction(const Wrapped& wrapped)
      : wrapped_(wrapped), model_(base_of(wrapped)) {}

  /// From the first `count` of these orthogonal vectors, once the state has been stepped.
  template <class State>
  SHOAL_OUTLINE void estimate(const State& state, const R* frame, int count) {
    const int n = model_.size();
    const Mask<R> is_adiabatic = state.motion() > R(0x1p-20F) || is_constant(state);
    start_ = state.start();
    h_ = state.h();
    SHOAL_NO_UNROLL
    for (int k = 0; k < model_.tangents(); ++k) {
      if (k >= count) {
        is_replaced_[k] = {};
        continue;
      }
      R v[capacity];
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        v[i] = frame[k * n + i] * weight(i);
      }
      length_[k] = normalize(v);
      R z(0);       // h lambda,
      R earlier(0); // and the same from the round before.
      SHOAL_NO_UNROLL
      for (R* units : units_) {
        earlier = z;
        z = state.shift() - R(1) / iterate(state, units, k, v);
      }
      rate_[k] = z / h_;
      // The lengths can agree by chance where a large component passes through zero.
      const Mask<R> is_aligned = dot(n, units_[rounds - 2] + k * n, v) > R(0.5);
      is_free_[k] = is_adiabatic && is_aligned && z < R(-0.1F) && R(32) * abs(earlier - z) < -z;
      is_replaced_[k] = is_free_[k] && z < R(-longest_resolved);
      depth_[k] = -smaller(earlier, z);
    }
  }

  /// The error ratio of vector k, where `own` is that of its step. Liouville's formula gives the
  /// growth of the last of all vectors.
  [[nodiscard]] SHOAL_INLINE R error_ratio(int k, R own) const {
    // The estimate of a step that is far too long is small again.
    const R excess = rough_log2(larger(depth_[k], R(0))) - rough_log2(R(longest_resolved));
    return select(is_free_[k], -infinity<R>(),
                  k == model_.size() - 1 ? own : larger(R(5) * excess, own));
  }

  /// Gives the frame, which has been made orthogonal after a step, the growth that the step lacks.
  /// `before` are its doublings at the step's start.
  template <class Frame>
  SHOAL_INLINE void restore(Frame& frame, const R* before, Mask<R> moved, Wide<R> time,
                            bool begins_leg) {
    const R span = convert<R>(time - start_);
    const Mask<R> taken = moved && span > R(0);
    const R ln2 = convert<R>(0.6931471805599453);
    SHOAL_NO_UNROLL
    for (int k = 0, count = model_.tangents(); k < count; ++k) {
      const R owed = begins_leg ? R(0) : last_span_[k];
      last_span_[k] = select(taken, R(0), owed);
      if (!any(taken && is_replaced_[k])) {
        continue;
      }
      // A whole step that has not shrunk the vector shows the estimate to be wrong.
      const R first = log(length_[k]);
      const R shown = fma(frame.doublings[k] - before[k], ln2, frame.log_length(k) - first);
      const Mask<R> lanes =
          taken && is_replaced_[k] && is_finite(shown) && (shown < R(-1) || span < R(0.99F) * h_);
      // The trapezoidal rule, whose second half has to wait for the next step.
      const R change = rate_[k] - last_rate_[k];
      const R late = select(owed > R(0) && abs(change) < -rate_[k], R(0.5) * owed * change, R(0));
      last_span_[k] = select(lanes, span, last_span_[k]);
      last_rate_[k] = select(lanes, rate_[k], last_rate_[k]);
      const R doublings = (fma(span, rate_[k], late) + first) * convert<R>(1.4426950408889634);
      const R whole = floor(doublings);
      frame.doublings[k] = select(lanes, before[k] + whole, frame.doublings[k]);
      turn(lanes, frame.values + model_.size(), k, exp((doublings - whole) * ln2));
    }
  }

private:
  static constexpr int rounds = 3;
  /// Of -h lambda. Up to here, the method's factor exceeds that of every faster direction.
  static constexpr float longest_resolved = 1.5F;

  /// Beyond that, the step would sort directions in the wrong order. So vector k takes its
  /// direction from the inverse iteration, and this length.
  SHOAL_INLINE void turn(Mask<R> lanes, R* frame, int k, R length) const {
    const int n = model_.size();
    R v[capacity];
    copy(model_, units_[rounds - 1] + k * n, v);
    SHOAL_NO_UNROLL
    for (int j = 0; j < k; ++j) {
      const R* u = frame + j * n;
      displace(model_, v, -dot(n, u, v) / dot(n, u, u), u, v);
    }
    normalize(v);
    SHOAL_UNROLL
    for (int i = 0; i < n; ++i) {
      frame[k * n + i] = select(lanes, v[i] * length, frame[k * n + i]);
    }
  }

  /// The frame is orthogonal in these units.
  [[nodiscard]] SHOAL_INLINE R weight([[maybe_unused]] int i) const {
    if constexpr (sets_errors<Wrapped>) {
      return model_.size() > 1 ? wrapped_.per_scale(i) : R(1);
    }
    return R(1);
  }

  /// A state at rest does not make the steps follow a Jacobian that changes with the time.
  template <class State>
  [[nodiscard]] SHOAL_INLINE Mask<R> is_constant(const State& state) const {
    Mask<R> is_same = R(0) == R(0);
    if (model_.is_forced()) {
      const auto& first = state.jacobians().at_stage[0].slot;
      const auto& later = state.jacobians().at_stage[1].slot;
      SHOAL_UNROLL
      for (int k = 0, entries = model_.entries(); k < entries; ++k) {
        is_same = is_same && R(64) * abs(later[k] - first[k]) <= abs(first[k]);
      }
    }
    return is_same;
  }

  SHOAL_INLINE R normalize(R* v) const {
    const R length = sqrt(dot(model_.size(), v, v));
    const R factor = R(1) / length;
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      v[i] = v[i] * factor;
    }
    return length;
  }

  /// Solves with v, makes it the k-th of the orthonormal `units`, and returns its length before.
  template <class State>
  SHOAL_INLINE R iterate(const State& state, R* units, int k, R* v) const {
    const int n = model_.size();
    SHOAL_UNROLL
    for (int i = 0; i < n && sets_errors<Wrapped>; ++i) {
      v[i] = v[i] / weight(i);
    }
    state.factors().solve(v);
    SHOAL_UNROLL
    for (int i = 0; i < n && sets_errors<Wrapped>; ++i) {
      v[i] = v[i] * weight(i);
    }
    SHOAL_NO_UNROLL
    for (int j = 0; j < 2 * k; ++j) { // Twice over, since little of it is left.
      const R* unit = units + (j < k ? j : j - k) * n;
      displace(model_, v, -dot(n, unit, v), unit, v);
    }
    const R length = normalize(v);
    copy(model_, v, units + k * n);
    return length;
  }

  const Wrapped& wrapped_;
  const Model& model_;
  Wide<R> start_;
  R h_;
  R units_[rounds][vectors * capacity]; ///< Orthonormal, after each round.
  R length_[vectors];                   ///< At the step's start.
  R rate_[vectors] = {};
  R depth_[vectors];             ///< -h lambda.
  Mask<R> is_free_[vectors];     ///< Whether its error does not limit the step,
  Mask<R> is_replaced_[vectors]; ///< and whether the step is too long to give its growth.
  R last_rate_[vectors] = {};
  R last_span_[vectors] = {}; ///< Of the last step, if its growth was replaced.
};

} // namespace shoal::kernel
