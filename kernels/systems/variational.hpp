// A system together with its variational equations.
#pragma once

#include "kernels/math/gram_schmidt.hpp"
#include "kernels/systems/noisy.hpp"

namespace shoal::kernel {

template <class R, class Model>
SHOAL_INLINE R tangent_tolerance([[maybe_unused]] const Model& model,
                                 [[maybe_unused]] Element<R> tolerance,
                                 [[maybe_unused]] bool is_last) {
  if constexpr (sets_errors<Model>) {
    return model.tangent_tolerance(is_last);
  } else {
    return convert<R>(smaller<Element<R>>(tangent_leeway * tolerance, 1e-2));
  }
}

/// Of a step that ends at the vector `next`, relative to its largest component.
template <class Model, class R, class Error>
SHOAL_INLINE R tangent_error_ratio(const Model& model, R allowed, R h, const R* next, Error error) {
  R length(0);
  R largest(0);
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    R component = next[i];
    R wrong = error(i);
    if constexpr (sets_errors<Model>) {
      component = component * model.per_scale(i);
      wrong = wrong * model.per_scale(i);
    }
    length = larger(abs(component), length);
    largest = larger(abs(wrong), largest);
  }
  return rough_log2(h * largest) - rough_log2(allowed * length);
}

/// The values are the state x, then tangent vectors with v' = J(x) v, and last the logarithm of a
/// small volume, whose rate is the trace of J (Liouville's formula).
///
/// The state is stepped first, and leaves the Jacobian of each stage. Every other block then
/// replays those. That gives the same numbers as one large system, from far fewer live registers.
/// A small system on a CPU is one block after all, so that the vectors fill the state's latency.
/// The Jacobians are taken under the inner system's forcing, and so include its noise.
template <template <class, class> class Inner, class Model, class R>
class Variational {
public:
  static constexpr int capacity = Model::capacity * (Model::tangent_capacity + 1) + 1;
  static constexpr bool is_whole = LaneTraits<R>::count > 1 && requires {
    BaseOf<Model>::steps_whole;
  };
  static constexpr int block_capacity = is_whole ? capacity : Model::capacity;
  static constexpr bool reuses_last_slope = false; ///< The vectors change between steps.
  const Model& model;

  SHOAL_INLINE Variational(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model(model), inner_(model, columns, launch) {}

  [[nodiscard]] SHOAL_INLINE int size() const { return model.size() * (model.tangents() + 1) + 1; }
  SHOAL_INLINE void expect_steps(i64 end) { inner_.expect_steps(end); }
  SHOAL_INLINE void begin_step(i64 index, bool follows) { inner_.begin_step(index, follows); }
  SHOAL_INLINE Inner<Model, R>& inner() { return inner_; }

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    if constexpr (is_whole) {
      if constexpr (sets_errors<Model>) {
        if (!model.needs_last_vector) {
          visit(Whole<Model::tangent_capacity - 1>{model, inner_}, 0);
          return;
        }
      }
      visit(Whole<Model::tangent_capacity>{model, inner_}, 0);
    } else {
      for_each_part<Stages>(visit);
    }
  }

  SHOAL_INLINE void keep_idle(const R* x, R* next) const {
    if constexpr (sets_errors<Model>) {
      copy(model, x + model.tangents() * model.size(), next + model.tangents() * model.size());
    }
    if (count_reads(base_of(model)) > 0) {
      next[size() - 1] = R(0);
    }
  }

  /// A variable that a bound holds in place forgets any small change to it at once.
  template <class Time>
  SHOAL_INLINE void confine(Time time, R* x) const {
    model.confine(x);
    if (model.has_walls()) {
      R pinned[Model::capacity];
      model.find_pinned(model.at(time), x, pinned);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        SHOAL_UNROLL
        for (int k = 1, count = model.tangents(); k <= count; ++k) {
          x[k * n + i] = select(pinned[i] != R(0), R(0), x[k * n + i]);
        }
        x[size() - 1] = select(pinned[i] != R(0), -infinity<R>(), x[size() - 1]);
      }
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
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* x, const R* y, Error error,
                               R worst) const {
      return inner.error_ratio(tolerance, h, x, y, error, worst);
    }
  };

  struct Tangent : Block {
    bool is_last = false;
    int number = 0;

    [[nodiscard]] SHOAL_INLINE R allowed(Element<R> tolerance) const {
      return tangent_tolerance<R>(this->model, tolerance, is_last);
    }

    template <class Time>
    SHOAL_INLINE static int at(Time /*t*/) {
      return 0;
    }
    SHOAL_INLINE void drift(int /*forcing*/, const R* v, R* rate) const {
      const Jacobian& jacobian = this->next_jacobian();
      this->model.apply(jacobian, v, rate);
      if constexpr (has_past<BaseOf<Model>>) {
        base_of(this->model).add_past(jacobian, number, rate);
      }
    }
    template <class Error>
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* v, const R* next, Error error,
                               R worst) const {
      if (count_reads(base_of(this->model)) > 0) {
        // Such a vector can pass through zero, or be zero.
        R size[Model::capacity];
        SHOAL_UNROLL
        for (int i = 0, n = this->size(); i < n; ++i) {
          size[i] = abs(v[i]) + abs(next[i]);
        }
        const R ratio = tangent_error_ratio(this->model, allowed(tolerance), h, size, error);
        return select(dot(this->size(), size, size) > R(0), larger(ratio, worst), worst);
      }
      return larger(tangent_error_ratio(this->model, allowed(tolerance), h, next, error), worst);
    }
  };

  struct Volume : Tangent {
    SHOAL_INLINE static int size() { return 1; }
    SHOAL_INLINE void drift(int /*forcing*/, const R* /*volume*/, R* rate) const {
      *rate = this->next_jacobian().trace;
    }
    /// Absolute, since the value is a logarithm.
    template <class Error>
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* /*volume*/, const R* /*next*/,
                               Error error, R worst) const {
      return larger(rough_log2(h * error(0)) - rough_log2(this->allowed(tolerance)), worst);
    }
  };

  /// All values, of which any vectors after the first `Vectors` stay as they are.
  template <int Vectors>
  struct Whole {
    static constexpr int capacity = Variational::capacity;
    static constexpr int n = Model::capacity;
    const Model& model;
    const Inner<Model, R>& inner;

    SHOAL_INLINE static int size() { return capacity; }
    template <class Time>
    [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
      return inner.at(t);
    }
    template <class Forcing>
    SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
      Jacobian jacobian;
      model.linearize(forcing, x, rate, jacobian);
      SHOAL_UNROLL
      for (int k = 1; k <= Vectors; ++k) {
        model.apply(jacobian, x + k * n, rate + k * n);
      }
      SHOAL_UNROLL
      for (int i = (Vectors + 1) * n; i < capacity - 1; ++i) {
        rate[i] = R(0);
      }
      rate[capacity - 1] = jacobian.trace;
    }
    template <class Error>
    SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* x, const R* y, Error error,
                               R worst) const {
      worst = inner.error_ratio(tolerance, h, x, y, error, worst);
      worst = Volume{{{model, nullptr}}}.error_ratio(
          tolerance, h, x, y, [&](int) SHOAL_LAMBDA { return error(capacity - 1); }, worst);
      SHOAL_UNROLL
      for (int k = 1; k <= Vectors; ++k) {
        worst = Tangent{{model, nullptr}, k == model.tangents()}.error_ratio(
            tolerance, h, x + k * n, y + k * n,
            [&](int i) SHOAL_LAMBDA { return error(k * n + i); }, worst);
      }
      return worst;
    }
  };

  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_part(Visit visit) const {
    Jacobian jacobians[Stages];
    visit(State{{model, jacobians}, inner_}, 0);
    if (count_reads(base_of(model)) == 0) { // No volume has a finite rate in infinite dimensions.
      visit(Volume{{{model, jacobians}}}, size() - 1);
    }
    if constexpr (sets_errors<Model> && Model::tangent_capacity <= 4) {
      // A few short vectors side by side hide each other's latency.
      SHOAL_UNROLL
      for (int k = 1, count = model.tangents(); k <= count; ++k) {
        visit_vector(visit, jacobians, k);
      }
    } else {
      for (int k = 1, count = keep_loop(model.tangents()); k <= count; ++k) {
        visit_vector(visit, jacobians, k);
      }
    }
  }

  template <class Visit>
  SHOAL_INLINE void visit_vector(Visit& visit, Jacobian* jacobians, int k) const {
    const bool is_last = k == model.tangents();
    if constexpr (sets_errors<Model>) {
      if (is_last && !model.needs_last_vector) {
        return;
      }
    }
    visit(Tangent{{model, jacobians}, is_last, k - 1}, k * model.size());
  }

  Inner<Model, R> inner_;
};

template <class Model, class R>
class LinearizedVariational; // In kernels/implicit, which an implicit stepper includes.

template <class Stepper>
struct InnerFor {
  template <class Model, class R>
  using System = Noisy<Model, R, Stepper::iterates>;
};

template <class Stepper, class Model, class R>
using VariationalFor = Choose<
    Stepper::stochastic, Variational<InnerFor<Stepper>::template System, Model, R>,
    Choose<Stepper::implicit, LinearizedVariational<Model, R>, Variational<Plain, Model, R>>>;

} // namespace shoal::kernel
