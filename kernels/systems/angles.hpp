// Arithmetic on the circles of a model's angles. Without any, all of it comes to nothing.
#pragma once

#include "kernels/systems/own_rows.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// Such a model has, for each variable: `lead`, which is negative unless it is an angle, `circle`,
/// and the whole `turns` that have been taken off it in this leg.
template <class Model>
inline constexpr bool has_angles = requires {
  &Model::lead;
};

template <class Model>
SHOAL_INLINE bool is_angle([[maybe_unused]] const Model& model, [[maybe_unused]] int i) {
  if constexpr (has_angles<Model>) {
    return model.lead(i) >= 0;
  }
  return false;
}

template <class Model, class Visit>
SHOAL_INLINE void for_each_angle([[maybe_unused]] const Model& model,
                                 [[maybe_unused]] Visit visit) {
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    if (is_angle(model, i)) {
      visit(i);
    }
  }
}

/// For moderate x.
template <class R>
SHOAL_INLINE R nearest_whole(R x) {
  return (x + rounding_shift<R>()) - rounding_shift<R>();
}

template <class Model, class R>
SHOAL_INLINE Wide<R> unwrapped([[maybe_unused]] const Model& model, [[maybe_unused]] int i, R x) {
  if constexpr (has_angles<Model>) {
    if (model.lead(i) >= 0) {
      return fma(model.turns[i], model.wide_circle(i), convert<Wide<R>>(x));
    }
  }
  return convert<Wide<R>>(x);
}

/// The copy of the state x, by whole turns, that is nearest to another.
template <class Model, class R>
SHOAL_INLINE void nearest_copy(const Model& model, const R* x, [[maybe_unused]] const R* other,
                               R* out) {
  SHOAL_UNROLL
  for (int i = model.size() - 1; i >= 0; --i) {
    out[i] = x[i];
    if constexpr (has_angles<Model>) {
      if (const int lead = model.lead(i); lead >= 0) {
        out[i] =
            fma(nearest_whole((other[lead] - x[lead]) / model.circle(i)), model.circle(i), x[i]);
      }
    }
  }
}

/// The whole turns by which results show an angle less. A flow's then lies within half a turn of
/// zero, and a map's in the first turn. The margin keeps pi and 0 where they are.
template <class R>
SHOAL_INLINE R turns_beyond_range(R angle, R circle, bool is_map) {
  const R turns = angle / circle;
  const R margin = by_precision<R>(0x1p-30, 0x1p-20);
  return is_map ? floor(turns + margin) : -floor(R(0.5) - turns + margin);
}

/// Brings a state into that range.
template <class Model, class R>
SHOAL_INLINE void wrap([[maybe_unused]] const Model& model, [[maybe_unused]] R* x) {
  if constexpr (has_angles<Model>) {
    SHOAL_UNROLL
    for (int i = model.size() - 1; i >= 0; --i) {
      if (const int lead = model.lead(i); lead >= 0) {
        x[i] = fma(-turns_beyond_range(x[lead], model.circle(i), model.is_map()), model.circle(i),
                   x[i]);
      }
    }
  }
}

} // namespace shoal::kernel
