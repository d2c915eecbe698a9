// Keeps the tangent vectors of a pack with delays orthonormal, lane by lane.
#pragma once

#include "kernels/delays/vectors.hpp"
#include "kernels/observers/tangent_frame.hpp"

namespace shoal::kernel {

/// Stands for a TangentFrame. The vectors have the length 1 whenever their `doublings` change.
template <class Model, class R>
struct PastFrame : TangentFrame<Model, R> {
  using Base = BaseOf<Model>;
  template <class Stepper>
  static constexpr i64 interval = Stepper::iterates ? 1 : 4;

  double fixed_step;  ///< 0 for adaptive steps.
  double longest_gap; ///< In time, from one orthonormalization to the next.

  SHOAL_INLINE PastFrame(const Model& model, const Columns<R>& columns, int vector_row,
                         double fixed_step, double longest_gap)
      : TangentFrame<Model, R>(model, columns, vector_row), fixed_step(fixed_step),
        longest_gap(longest_gap) {
    base_of(model).past.has_vectors = true;
  }

  SHOAL_INLINE static R log_length(int /*k*/) { return R(0); }

  SHOAL_INLINE void begin_leg(Mask<R> lanes) {
    if (lanes = lanes && narrow<R>(past().load(PastRow::seeding) == Wide<R>(needs_seeds));
        any(lanes)) {
      tend(lanes);
    }
    limit_steps();
  }

  /// Makes the vectors orthonormal in those of the lanes where that is due.
  SHOAL_INLINE void after_steps(Mask<R> moved) {
    const auto is_due =
        past().load(PastRow::records) >= past().load(PastRow::next_record) ||
        past().load(PastRow::end) - past().load(PastRow::last_time) >= Wide<R>(longest_gap);
    if (moved = moved && narrow<R>(is_due); any(moved)) {
      tend(moved);
      limit_steps();
    }
  }

private:
  [[nodiscard]] SHOAL_INLINE Past<Base, R> past() const {
    return Past<Base, R>(base_of(this->model));
  }

  /// The longest lag needs a few records for each vector that only the past tells apart.
  SHOAL_INLINE void limit_steps() const {
    using W = Wide<R>;
    const W extra = past().load(PastRow::vectors) - W(this->model.size());
    const W parts = select(past().load(PastRow::seeding) == W(has_seeds), W(1), W(4));
    past().model.past.longest_step = convert<R>(select(
        extra > W(0), past().load(PastRow::reach) / (parts * (extra + W(1))), infinity<W>()));
  }

  SHOAL_CALLED void tend(const Mask<R>& lanes) {
    const Base& model = base_of(this->model);
    const int n = model.size();
    for_each_lane<R>(lanes, [&](int index) SHOAL_LAMBDA {
      const PastRing ring = past().ring(index);
      PastVectors<Base, R> vectors(model, ring);
      for (int i = 0; i < n; ++i) {
        vectors.weight[i] = 1;
        if constexpr (requires { this->model.per_scale(i); }) {
          vectors.weight[i] = lane(this->model.per_scale(i), index);
        }
        for (int k = 0; k < model.tangents(); ++k) {
          vectors.present[k][i] = lane(this->values[(k + 1) * n + i], index);
        }
      }
      vectors.tend(fixed_step);
      for (int k = 0; k < model.tangents(); ++k) {
        set_lane(this->doublings[k], index,
                 static_cast<Element<R>>(lane(this->doublings[k], index) + vectors.growth[k]));
        for (int i = 0; i < n; ++i) {
          set_lane(this->values[(k + 1) * n + i], index,
                   flush_tiny(static_cast<Element<R>>(vectors.present[k][i])));
        }
      }
    });
    auto& state = model.past;
    state.has_draft = state.has_draft && !lanes;
    for (int r = 0; r < model.reads(); ++r) {
      state.cursors[r].to = select(widen<R>(lanes), -infinity<Wide<R>>(), state.cursors[r].to);
    }
  }
};

} // namespace shoal::kernel
