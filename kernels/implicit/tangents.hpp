// The variational equations under a Rosenbrock method. A vector's step is the exact derivative of
// the state's. It has the same order, and solves with the same factors.
#pragma once

#include "kernels/implicit/contraction.hpp"
#include "kernels/systems/variational.hpp"

namespace shoal::kernel {

template <class Wrapped, class R>
class LinearizedVariational : public Variational<Plain, Wrapped, R> {
  using Model = BaseOf<Wrapped>;
  static constexpr int stages = 8;
  using State = LinearizedState<Wrapped, R, stages>;

public:
  SHOAL_INLINE LinearizedVariational(const Wrapped& wrapped, const Columns<R>& columns,
                                     const Launch& launch)
      : Variational<Plain, Wrapped, R>(wrapped, columns, launch), contraction_(wrapped) {}

  SHOAL_INLINE Contraction<Wrapped, R>& contraction() const { return contraction_; }

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    const Wrapped& wrapped = this->model;
    const int n = wrapped.size();
    int count = wrapped.tangents();
    if constexpr (sets_errors<Wrapped>) {
      count -= wrapped.needs_last_vector ? 0 : 1;
    }
    const State state(wrapped);
    visit(state, 0);
    visit(Volume{{wrapped, state}}, this->size() - 1);
    contraction_.estimate(state, state.x() + n, count);
    SHOAL_NO_UNROLL
    for (int k = 0; k < keep_loop(count); ++k) {
      visit(Vector{{wrapped, state, k == wrapped.tangents() - 1}, contraction_, k}, (k + 1) * n);
    }
  }

private:
  struct Block {
    static constexpr bool has_defect = false;
    const Wrapped& wrapped;
    const State& state;
    bool is_last = false;

    SHOAL_INLINE static int at(Wide<R> /*time*/) { return 0; }
    [[nodiscard]] SHOAL_INLINE const auto& jacobians() const { return state.jacobians(); }
  };

  struct Vector : Block {
    static constexpr int capacity = Model::capacity;
    const Contraction<Wrapped, R>& contraction;
    int number;
    mutable const R* first = nullptr;

    [[nodiscard]] SHOAL_INLINE int size() const { return this->wrapped.size(); }
    template <class Step>
    SHOAL_INLINE void begin(const Step& /*step*/, const R* v, R /*shift*/, R* rate) const {
      first = v;
      stage_rate(0, 0, v, rate);
    }
    SHOAL_INLINE void stage_rate(int stage, int /*forcing*/, const R* v, R* rate) const {
      SHOAL_UNROLL
      for (int i = 0, n = size(); i < n; ++i) {
        rate[i] = R(0);
      }
      add_product(base_of(this->wrapped), this->jacobians().at_stage[stage], v, rate);
    }
    SHOAL_INLINE void solve(int stage, double /*d*/, R* b) const {
      add_product(base_of(this->wrapped), this->jacobians().bend[stage], first, b);
      this->state.factors().solve(b);
    }
    template <class Error>
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* /*v*/, const R* next,
                               Error error, R worst) const {
      const R allowed = tangent_tolerance<R>(this->wrapped, tolerance, this->is_last);
      const R own = tangent_error_ratio(this->wrapped, allowed, h, next, error);
      // Nothing is read from a last vector of which no accuracy is asked.
      return select(is_finite(allowed), larger(contraction.error_ratio(number, own), worst), worst);
    }
  };

  struct Volume : Block {
    static constexpr int capacity = 1;

    SHOAL_INLINE static int size() { return 1; }
    [[nodiscard]] SHOAL_INLINE R trace_of(const typename Model::Slots& matrix) const {
      R trace = matrix.slot[0];
      SHOAL_UNROLL
      for (int i = 1, n = this->wrapped.size(); i < n; ++i) {
        trace = trace + matrix.slot[i];
      }
      return trace;
    }
    template <class Step>
    SHOAL_INLINE void begin(const Step& /*step*/, const R* volume, R /*shift*/, R* rate) const {
      stage_rate(0, 0, volume, rate);
    }
    SHOAL_INLINE void stage_rate(int stage, int /*forcing*/, const R* /*volume*/, R* rate) const {
      *rate = trace_of(this->jacobians().at_stage[stage]);
    }
    SHOAL_INLINE void solve(int stage, double /*d*/, R* b) const {
      *b = (*b + trace_of(this->jacobians().bend[stage])) * (R(1) / this->state.shift());
    }
    /// Absolute, or relative to a change that is larger than 1.
    template <class Error>
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* /*volume*/, const R* /*next*/,
                               Error error, R worst) const {
      const R change = larger(abs(h * trace_of(this->jacobians().at_stage[0])), R(1));
      const R allowed = tangent_tolerance<R>(this->wrapped, tolerance, false) * change;
      return larger(rough_log2(h * error(0)) - rough_log2(allowed), worst);
    }
  };

  mutable Contraction<Wrapped, R> contraction_;
};

} // namespace shoal::kernel
