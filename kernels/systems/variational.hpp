// A system together with its variational equations.
#pragma once

#include "kernels/systems/plain.hpp"

namespace shoal::kernel {

/// The values are the state x, then tangent vectors with v' = J(x) v, and last the logarithm of a
/// small volume, whose rate is the trace of J (Liouville's formula).
///
/// The state is stepped first, and leaves the Jacobian of each stage. Every other block then
/// replays those. That gives the same numbers as one large system, from far fewer live registers.
/// The Jacobians are taken under the inner system's forcing, and so include its noise.
template <template <class, class> class Inner, class Model, class R>
class Variational {
public:
  static constexpr int capacity = Model::capacity * (Model::tangent_capacity + 1) + 1;
  static constexpr int block_capacity = Model::capacity;
  static constexpr bool reuses_last_slope = false; ///< The vectors change between steps.
  const Model& model;

  SHOAL_INLINE Variational(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model(model), inner_(model, columns, launch) {}

  [[nodiscard]] SHOAL_INLINE int size() const { return model.size() * (model.tangents() + 1) + 1; }
  SHOAL_INLINE void begin_step(i64 index, bool follows) { inner_.begin_step(index, follows); }

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    Jacobian jacobians[Stages];
    visit(State{{model, jacobians}, inner_}, 0);
    visit(Volume{{{model, jacobians}}}, size() - 1);
    for (int k = 1, count = keep_loop(model.tangents()); k <= count; ++k) {
      visit(Tangent{{model, jacobians}}, k * model.size());
    }
  }

private:
  using Jacobian = typename Model::Jacobian;

  struct Block {
    static constexpr int capacity = Model::capacity;
    const Model& model;
    Jacobian* jacobians;
    mutable int stage = 0;

    [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
    [[nodiscard]] SHOAL_INLINE Jacobian& next_jacobian() const { return jacobians[stage++]; }
  };

  struct State : Block {
    static constexpr bool is_state = true;
    const Inner<Model, R>& inner;

    template <class Time>
    [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
      return inner.at(t);
    }
    template <class Forcing>
    SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
      this->model.linearize(forcing, x, rate, this->next_jacobian());
    }
    template <class Error>
    SHOAL_INLINE R error_ratio(double tolerance, R h, const R* x, const R* y, Error error,
                               R worst) const {
      return inner.error_ratio(tolerance, h, x, y, error, worst);
    }
  };

  /// The errors of these blocks count too, at 100 times the tolerance. At a fixed point the state
  /// has none, and the step would grow until the exponents were wrong.
  SHOAL_INLINE static R allowed(double tolerance) {
    return convert<R>(smaller(100 * tolerance, 1e-2));
  }

  struct Tangent : Block {
    static constexpr bool is_state = false;

    template <class Time>
    SHOAL_INLINE static int at(Time /*t*/) {
      return 0;
    }
    SHOAL_INLINE void drift(int /*forcing*/, const R* v, R* rate) const {
      this->model.apply(this->next_jacobian(), v, rate);
    }
    /// Relative to the vector's largest component.
    template <class Error>
    SHOAL_INLINE R error_ratio(double tolerance, R h, const R* /*v*/, const R* next, Error error,
                               R worst) const {
      R length(0);
      R largest(0);
      SHOAL_UNROLL
      for (int i = 0, n = this->size(); i < n; ++i) {
        length = larger(abs(next[i]), length);
        largest = larger(abs(error(i)), largest);
      }
      return larger(rough_log2(h * largest) - rough_log2(allowed(tolerance) * length), worst);
    }
  };

  struct Volume : Tangent {
    SHOAL_INLINE static int size() { return 1; }
    SHOAL_INLINE void drift(int /*forcing*/, const R* /*volume*/, R* rate) const {
      *rate = this->next_jacobian().trace;
    }
    /// Absolute, since the value is a logarithm.
    template <class Error>
    SHOAL_INLINE static R error_ratio(double tolerance, R h, const R* /*volume*/, const R* /*next*/,
                                      Error error, R worst) {
      return larger(rough_log2(h * error(0)) - rough_log2(allowed(tolerance)), worst);
    }
  };

  Inner<Model, R> inner_;
};

} // namespace shoal::kernel
