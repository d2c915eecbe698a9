// A system is what an integrator advances: a model, and whatever is carried along with it.
//
// Its values lie in one array, which starts with the model's state. They come in blocks, which a
// stepper advances one after another. `begin_step` comes before each fixed step.
#pragma once

#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// The errors of tangent vectors count too, at this many times the tolerance. At a fixed point the
/// state has none, and the step would grow until the exponents were wrong.
inline constexpr int tangent_leeway = 100;

/// Whether a model says itself what errors it allows, in place of the launch's tolerance.
template <class Model>
inline constexpr bool sets_errors = requires {
  &Model::allowed_error;
};

/// A bit for each variable that dies out together with this one, or 0. See Variable::group.
template <class Model>
SHOAL_INLINE u64 group_of([[maybe_unused]] const Model& model, [[maybe_unused]] int i) {
  if constexpr (requires { &Model::group_of; }) {
    return model.group_of(i);
  } else {
    return 0;
  }
}

template <class Block>
inline constexpr bool is_tangent_block = requires {
  &Block::is_last;
};

/// The model alone, as one block.
template <class Model, class R>
struct Plain {
  static constexpr int capacity = Model::capacity;
  static constexpr int block_capacity = Model::capacity;
  /// Whether the slope at the end of a step can start the next.
  static constexpr bool reuses_last_slope = true;
  const Model& model;

  SHOAL_INLINE Plain(const Model& model, const Columns<R>& /*columns*/, const Launch& /*launch*/)
      : model(model) {}

  [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
  SHOAL_INLINE void expect_steps(i64 /*end*/) {}
  SHOAL_INLINE void begin_step(i64 /*index*/, bool /*follows*/) {}

  /// Calls `visit(block, offset)`, where the block's values start at `offset`.
  template <int Stages, class Visit>
  SHOAL_INLINE void for_each_block(Visit visit) const {
    visit(*this, 0);
  }

  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    return model.at(t);
  }
  template <class Forcing>
  SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
    model.drift(forcing, x, rate);
  }

  /// Copies the values of any block that for_each_block() leaves out.
  SHOAL_INLINE static void keep_idle(const R* /*x*/, R* /*next*/) {}

  /// Applies the bounds after a step that ends at this time.
  template <class Time>
  SHOAL_INLINE void confine(Time /*time*/, R* x) const {
    model.confine(x);
  }

  /// The larger of `worst` and log2 of the error ratio, max |h error_i| / (tolerance size_i +
  /// floor) for a step from x to y, where size_i = max(|x_i|, |y_i|). A population has next to no
  /// floor. A variable that can pass through zero gets the rounding error of the largest variable,
  /// or less if it belongs to a group that has become rare.
  template <class Error>
  SHOAL_INLINE R error_ratio(Element<R> tolerance, R h, const R* x, const R* y, Error error,
                             R worst) const {
    R size[capacity];
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      size[i] = larger(abs(y[i]), abs(x[i]));
      largest = larger(size[i], largest);
    }
    const R tiny = by_precision<R>(0x1p-930, 0x1p-110);
    const R rounding = fma(largest, by_precision<R>(0x1p-46, 0x1p-23), tiny);
    u64 last_group = 0;
    R of_group(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      R allowed;
      if constexpr (has_angles<BaseOf<Model>>) {
        size[i] = is_angle(base_of(model), i) ? smaller(size[i], R(0.5) * base_of(model).circle(i))
                                              : size[i];
      }
      const u64 group = group_of(base_of(model), i);
      if (group != 0 && group != last_group) {
        of_group = floor_of(last_group = group, tolerance, size) + tiny;
      }
      if constexpr (sets_errors<Model>) {
        allowed = group != 0 ? model.allowed_in_group(i, size[i], of_group)
                             : model.allowed_error(i, size[i]);
      } else {
        allowed = fma(convert<R>(tolerance), size[i],
                      model.is_population(i) ? tiny
                      : group != 0           ? smaller(of_group, rounding)
                                             : rounding);
      }
      worst = larger(rough_log2(h * error(i)) - rough_log2(allowed), worst);
    }
    return worst;
  }

  /// The absolute error that a group's members may have. It is well above their own rounding.
  [[nodiscard]] SHOAL_INLINE R floor_of(u64 group, [[maybe_unused]] Element<R> tolerance,
                                        const R* size) const {
    R largest(0);
    SHOAL_UNROLL
    for (int j = 0, n = model.size(); j < n && j < 64; ++j) {
      largest = (group >> j & 1) != 0 ? larger(size[j], largest) : largest;
    }
    R share = convert<R>(tolerance);
    if constexpr (sets_errors<Model>) {
      share = model.tolerance();
    }
    return largest * larger(share * R(0x1p-6F), by_precision<R>(0x1p-40, 0x1p-17));
  }
};

} // namespace shoal::kernel
