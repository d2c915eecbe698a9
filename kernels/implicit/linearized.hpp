// The state as a block for a Rosenbrock method: its linear systems, and the test of its error.
//
// Beyond `size()`, `at(t)` and `error_ratio`, such a block has
//   begin(step, x, shift, rate)  gives the rate at x, and makes ready to solve with shift - h J
//   stage_rate(s, forcing, u, rate)
//   solve(s, d, b)               solves for stage s, after adding d h df/dt to b
//   has_defect                   whether `drift` and `filter` can check the interpolant
#pragma once

#include "kernels/implicit/sparse_matrix.hpp"
#include "kernels/systems/noisy.hpp"

namespace shoal::kernel {

/// What the state's step leaves for tangent vectors.
template <class Model, int Stages>
struct StageJacobians {
  typename Model::Slots at_stage[Stages];
  /// The change of the first Jacobian along each stage's increment.
  typename Model::Slots bend[Stages];
};

/// `Wrapped` is the model, or what gauges it. Without tangent vectors, `Stages` is 1.
template <class Wrapped, class R, int Stages>
class LinearizedState {
  using Model = BaseOf<Wrapped>;

public:
  static constexpr int capacity = Model::capacity;
  static constexpr bool has_defect = true;

  // NOLINTNEXTLINE(*-member-init): begin() fills what is used
  SHOAL_INLINE explicit LinearizedState(const Wrapped& wrapped)
      : wrapped_(wrapped), model_(base_of(wrapped)), factors_(model_) {}

  [[nodiscard]] SHOAL_INLINE int size() const { return model_.size(); }
  [[nodiscard]] SHOAL_INLINE auto at(Wide<R> time) const { return model_.at(time); }
  [[nodiscard]] SHOAL_INLINE const Factors<Model, R>& factors() const { return factors_; }
  [[nodiscard]] SHOAL_INLINE const auto& jacobians() const { return jacobians_; }
  [[nodiscard]] SHOAL_INLINE const R* x() const { return x_; }
  [[nodiscard]] SHOAL_INLINE R h() const { return h_; }
  [[nodiscard]] SHOAL_INLINE R shift() const { return shift_; }
  [[nodiscard]] SHOAL_INLINE Wide<R> start() const { return start_; }
  /// The largest change of any variable in the step, as a share of its size.
  [[nodiscard]] SHOAL_INLINE R motion() const { return motion_; }

  template <class Step>
  SHOAL_INLINE void begin(const Step& step, const R* x, R shift, R* rate) const {
    x_ = x;
    h_ = step.h;
    shift_ = shift;
    start_ = step.start;
    forcing_ = model_.at(step.start);
    model_.sparse_jacobian(forcing_, x, rate, jacobians_.at_stage[0]);
    factors_.factorize(jacobians_.at_stage[0], shift, h_);
    model_.time_slopes(forcing_, x, time_slope_);
    growth_ = select(factors_.is_past_pole(rate), shift, h_ * fastest_growth());
  }

  /// Whether the step is too long for a disturbance that grows. It might then pass through
  /// infinity.
  [[nodiscard]] SHOAL_INLINE Mask<R> outruns_growth() const { return growth_ > R(3); }

  template <class Forcing>
  SHOAL_INLINE void drift(const Forcing& forcing, const R* u, R* rate) const {
    model_.drift(forcing, u, rate);
  }
  template <class Forcing>
  SHOAL_INLINE void stage_rate(int stage, const Forcing& forcing, const R* u, R* rate) const {
    if constexpr (Stages > 1) {
      model_.sparse_jacobian(forcing, u, rate, jacobians_.at_stage[stage]);
    } else {
      model_.drift(forcing, u, rate);
    }
  }

  SHOAL_INLINE void filter(R* b) const { factors_.solve(b); }
  SHOAL_INLINE void solve(int stage, double d, R* b) const {
    const R lapse = convert<R>(d) * h_;
    if (model_.is_forced() && d != 0) {
      displace(model_, b, lapse, time_slope_, b);
    }
    factors_.solve(b);
    if constexpr (Stages > 1) {
      R along[capacity + 1];
      SHOAL_UNROLL
      for (int i = 0, n = size(); i < n; ++i) {
        along[i] = h_ * b[i];
      }
      along[size()] = lapse;
      model_.bend(forcing_, x_, along, jacobians_.bend[stage]);
    }
  }

  /// As Plain::error_ratio(), but each variable has a floor of its own. And an L-stable step damps
  /// what it does not resolve, whether that decays or grows. So the error must also be small beside
  /// the motion, however slight that is, and a growing disturbance limits the step.
  template <class Error>
  SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* x, const R* y, Error error,
                             R worst) const {
    const R tiny = by_precision<R>(0x1p-930, 0x1p-110);
    R sizes[capacity];
    R largest(0);
    R motion(0);
    R fastest(0);
    SHOAL_UNROLL
    for (int i = 0, n = size(); i < n; ++i) {
      sizes[i] = larger(abs(y[i]), abs(x[i]));
      largest = larger(sizes[i], largest);
      fastest = larger(abs(jacobians_.at_stage[0].slot[i]), fastest);
      if constexpr (has_angles<Model>) {
        sizes[i] = is_angle(model_, i) ? smaller(sizes[i], R(0.5) * model_.circle(i)) : sizes[i];
      }
      const R share = rough_log2(y[i] - x[i]) - rough_log2(sizes[i] + tiny);
      motion = i == 0 ? share : larger(share, motion);
    }
    motion_ = rough_exp2(larger(smaller(motion, R(1)), R(-60)));
    // Where fast terms cancel, their rounding moves the slow directions throughout the step.
    const R jitter = fma(h, fastest, R(1)) * by_precision<R>(0x1p-44, 0x1p-17);
    const R slight = fma(motion_, R(0x1p-10F), jitter);
    // In the jump of a stiff cycle, the state's errors change a vector's length far more.
    if constexpr (Stages > 1 && is_double<R>) {
      tolerance = larger(tolerance / 16, 1e-14);
    }
    R noise[capacity];
    spread_rounding(x, noise);
    SHOAL_UNROLL
    for (int i = 0, n = size(); i < n; ++i) {
      const R floor = tiny + smaller(by_precision<R>(16, 0x1p33) * noise[i],
                                     by_precision<R>(0x1p-46, 0x1p-23) * largest);
      R allowed;
      if constexpr (sets_errors<Wrapped>) {
        allowed = wrapped_.allowed_error(i, sizes[i]) + floor;
      } else {
        allowed = fma(smaller(convert<R>(tolerance), slight), sizes[i], floor);
      }
      worst = larger(rough_log2(h * error(i)) - rough_log2(allowed), worst);
    }
    // The factor is the order, so that the controller aims at h |lambda| = 1.5.
    return larger(R(5) * (rough_log2(growth_) - rough_log2(R(1.5))), worst);
  }

private:
  /// The modulus of the fastest eigenvalue with a positive real part, roughly, or 0.
  [[nodiscard]] SHOAL_INLINE R fastest_growth() const {
    const R in[2] = {R(1) / h_, by_precision<R>(0x1p-46, 0x1p-17)};
    R growth;
    model_.fastest_growth(forcing_, x_, in, &growth);
    return larger(growth, R(0));
  }

  /// How far the rounding errors of double precision, in its own equation and in the variables that
  /// enter it, move each variable within some steps. This is in that variable's own unit.
  SHOAL_STEP void spread_rounding(const R* x, R* noise) const {
    const auto& jacobian = jacobians_.at_stage[0].slot;
    const R span = R(32) * h_;
    R memory[capacity];
    model_.rate_roundings(forcing_, x, noise);
    SHOAL_UNROLL
    for (int i = 0, n = size(); i < n; ++i) {
      memory[i] = span / fma(span, abs(jacobian[i]), R(1));
      noise[i] = larger(noise[i] * memory[i], R(0x1p-52F) * abs(x[i]));
    }
    const auto pass_on = [&](int slot, int i, int j) SHOAL_LAMBDA {
      if (!model_.is_population(i)) { // The others only change a population by a share of itself.
        noise[i] = larger(abs(jacobian[slot]) * memory[i] * noise[j], noise[i]);
      }
    };
    model_.template each<Sparse::entries>(pass_on);
    model_.template each<Sparse::from_last>(pass_on);
  }

  const Wrapped& wrapped_;
  const Model& model_;
  mutable Factors<Model, R> factors_;
  mutable StageJacobians<Model, Stages> jacobians_;
  mutable typename Model::Forcing forcing_; ///< These five are of the step's start.
  mutable Wide<R> start_;
  mutable const R* x_;
  mutable R time_slope_[capacity];
  mutable R growth_; ///< Times h.
  mutable R h_;
  mutable R shift_;
  mutable R motion_;
};

/// The model alone, for a Rosenbrock method.
template <class Model, class R>
struct Linearized : Plain<Model, R> {
  SHOAL_INLINE Linearized(const Model& model, const Columns<R>& columns, const Launch& launch)
      : Plain<Model, R>(model, columns, launch) {}

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    visit(LinearizedState<Model, R, 1>(this->model), 0);
  }
};

} // namespace shoal::kernel
