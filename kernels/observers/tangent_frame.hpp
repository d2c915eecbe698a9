// The values of a variational system, and how much each tangent vector has grown.
#pragma once

#include "kernels/math/exponential.hpp"
#include "kernels/math/gram_schmidt.hpp"
#include "kernels/switching/layout.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

template <class Model, class R>
struct TangentFrame {
  /// Steps between orthogonalizations. Single precision has fewer digits to lose.
  template <class Stepper>
  static constexpr i64 interval = is_double<R> ? Stepper::safe_steps
                                               : (Stepper::safe_steps + 3) / 4;

  const Model& model;
  /// The state, the vectors and the logarithm of the volume, as Variational orders them.
  R values[Model::capacity * (Model::tangent_capacity + 1) + 1] = {};
  /// The powers of two that were taken out of each vector since restart_growth().
  R doublings[Model::tangent_capacity + 1] = {};

  /// In a tile, the vectors follow the state, unless they have a first row of their own.
  SHOAL_INLINE TangentFrame(const Model& model, const Columns<R>& columns)
      : TangentFrame(model, columns, state_row + model.size()) {}
  SHOAL_INLINE TangentFrame(const Model& model, const Columns<R>& columns, int vector_row)
      : model(model) {
    SHOAL_UNROLL
    for (int i = 0, n = end_of_vectors(); i < n; ++i) {
      values[i] = columns.load(i < model.size() ? state_row + i : vector_row + i - model.size());
    }
  }

  SHOAL_INLINE void save_vectors(const Columns<R>& columns) const {
    SHOAL_UNROLL
    for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
      columns.store(state_row + i, values[i]);
    }
  }

  [[nodiscard]] SHOAL_INLINE int end_of_vectors() const {
    return model.size() * (model.tangents() + 1);
  }
  [[nodiscard]] SHOAL_INLINE R log_volume() const { return values[end_of_vectors()]; }
  [[nodiscard]] SHOAL_INLINE R log_length(int k) const {
    const R* v = values + (k + 1) * model.size();
    return R(0.5) * log_of(split_normal(dot(model.size(), v, v)));
  }

  template <class Stepper>
  SHOAL_INLINE void orthogonalize(Mask<R> moved) {
    orthogonalize<Stepper, Stepper::adaptive>(moved, [](int, int, R) SHOAL_LAMBDA {});
  }

  /// Where lanes have their own times, one that has not `moved` waits for its neighbours. It must
  /// not change, not even by rounding. For `note`, see gram_schmidt().
  template <class Stepper, bool OwnTimes, class Note>
  SHOAL_INLINE void orthogonalize(Mask<R> moved, Note note) {
    constexpr int passes = Stepper::safe_steps == 1 ? 2 : 1;
    // In single precision, chaos would come that near a singular Jacobian by chance.
    constexpr bool may_cancel = (Stepper::iterates || has_switches<BaseOf<Model>>)&&is_double<R>;
    if constexpr (OwnTimes) {
      const TangentFrame before = *this;
      gram_schmidt<passes, may_cancel, Stepper::iterates>(model, values + model.size(), doublings,
                                                          note);
      SHOAL_UNROLL
      for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
        values[i] = select(moved, values[i], before.values[i]);
      }
      SHOAL_UNROLL
      for (int k = 0, count = model.tangents(); k < count; ++k) {
        doublings[k] = select(moved, doublings[k], before.doublings[k]);
      }
    } else {
      gram_schmidt<passes, may_cancel, false>(model, values + model.size(), doublings, note);
    }
  }

  /// Calls `orthogonalize()`. After an implicit step it adds the growth that was too fast for that.
  template <class Stepper, class Path, class Orthogonalize>
  SHOAL_INLINE void after_steps([[maybe_unused]] Path& path, [[maybe_unused]] Mask<R> moved,
                                [[maybe_unused]] i64 step, Orthogonalize orthogonalize) {
    if constexpr (Stepper::implicit) {
      R before[Model::tangent_capacity + 1];
      SHOAL_UNROLL
      for (int k = 0, count = model.tangents(); k < count; ++k) {
        before[k] = doublings[k];
      }
      orthogonalize();
      path.system().contraction().restore(*this, before, moved, path.time(), step % leg_steps == 1);
    } else {
      orthogonalize();
    }
  }

  /// Counts the volume from zero again, so that single precision never holds a long sum.
  SHOAL_INLINE void restart_volume() {
    SHOAL_UNROLL
    for (int i = model.size(), n = end_of_vectors(); i < n; ++i) {
      values[i] = flush_tiny(values[i]);
    }
    values[end_of_vectors()] = R(0);
  }

  /// The same with the doublings.
  SHOAL_INLINE void restart_growth() {
    restart_volume();
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      doublings[k] = R(0);
    }
  }
};

} // namespace shoal::kernel
