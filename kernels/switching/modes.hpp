// Finds a model's modes from the time and the state.
#pragma once

#include "kernels/switching/layout.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// Times that differ by less than this share are one instant: 3 * 0.1 is 0.3.
inline constexpr double same_instant = 0x1p-49;

/// Stands for the time just after 0.
inline constexpr double first_time = 0x1p-200;

/// Modes are those that hold from now on, so they are read just after the present.
template <class W>
SHOAL_INLINE W just_after(W time) {
  return fma(time, W(same_instant), time);
}

template <class R>
SHOAL_INLINE R number(int k) {
  return R(static_cast<Element<R>>(k));
}

/// The nearest surface of one trigger, which may be another in each lane.
template <class Model, class R>
struct SurfaceAt {
  const Model& model;
  R values[SurfaceValue::first_gradient + Model::capacity + most_reads<Model>()];

  template <class Forcing> // NOLINTNEXTLINE(*-member-init)
  SHOAL_INLINE SurfaceAt(const Model& model, const Forcing& forcing, const R* x, R trigger)
      : model(model) {
    model.template evaluate<Hybrid::surface>(forcing, x, &trigger, values);
  }

  SHOAL_INLINE R operator[](SurfaceValue::Place place) const { return values[place]; }
  [[nodiscard]] SHOAL_INLINE const R* gradient() const {
    return values + SurfaceValue::first_gradient;
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> has(TriggerTrait trait) const {
    const Bits<R> bit(static_cast<Element<Bits<R>>>(trait));
    return (to_bits(values[SurfaceValue::traits] + whole_limit<R>()) & bit) == bit;
  }
  /// How far from the surface a state is sure to be on its side.
  [[nodiscard]] SHOAL_INLINE R margin() const {
    const R rounding = values[SurfaceValue::rounding];
    return select(is_finite(rounding), rounding, R(0)) + by_precision<R>(0x1p-900, 0x1p-100);
  }
  /// Within this distance, a state counts as on it.
  [[nodiscard]] SHOAL_INLINE R nearness() const { return by_precision<R>(1024, 8) * margin(); }
  /// Whether the state is on it, where a step that moved by `change` has ended there.
  [[nodiscard]] SHOAL_INLINE Mask<R> is_near(R change) const {
    return abs(values[SurfaceValue::value]) <=
           fma(abs(change), by_precision<R>(0x1p-36, 0x1p-16), nearness());
  }

  /// Moves x to this height over the surface. Every variable changes by the same share of itself,
  /// so that no unit matters, and an absent population stays absent.
  SHOAL_INLINE void place(Mask<R> lanes, R height, R* x) const {
    // The move has an error of its own, which counts where the function is near zero without
    // cancelling, as k x is.
    const R least = abs(values[SurfaceValue::value]) * by_precision<R>(0x1p-20, 0x1p-10);
    height = select(height != R(0) && abs(height) < least, flip_sign(least, height), height);
    const R change = height - values[SurfaceValue::value];

    R weight[Model::capacity];
    R sum(0);
    R square(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      weight[i] = model.is_discrete(i) ? R(0) : abs(x[i]);
      sum = fma(abs(gradient()[i]), weight[i], sum);
      square = is_signed(i) ? fma(gradient()[i], gradient()[i], square) : square;
    }
    // Where a factor of x y vanishes, that share would be large. The gradient then finds the
    // factor.
    if (const Mask<R> is_large =
            abs(change) > by_precision<R>(0x1p-20, 0x1p-10) * sum && square > R(0);
        any(is_large)) {
      const R factor = select(is_large, R(0x1p30F) * abs(change) / square, R(0));
      sum = fma(factor, square, sum);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        weight[i] = is_signed(i) ? fma(factor, abs(gradient()[i]), weight[i]) : weight[i];
      }
    }
    lanes = lanes && sum > R(0) && is_finite(sum) && is_finite(change);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      const R moved = fma(flip_sign(weight[i] / sum, gradient()[i]), change, x[i]);
      x[i] = select(lanes && gradient()[i] != R(0), moved, x[i]);
    }
  }

  [[nodiscard]] SHOAL_INLINE bool is_signed(int i) const {
    return !model.is_discrete(i) && !model.is_population(i);
  }
};

/// Only the lanes of a mask change.
template <class Model, class R>
struct Modes {
  static constexpr int capacity = Model::trigger_capacity + 1;
  const Model& model;
  /// Not zero for a trigger that waits its turn at this instant, and keeps its side until then.
  R due[capacity] = {};

  [[nodiscard]] SHOAL_INLINE R& side(int k) const { return model.mode[side_mode(k)]; }
  [[nodiscard]] SHOAL_INLINE R& held(int k) const { return model.mode[held_mode(k)]; }
  [[nodiscard]] SHOAL_INLINE bool may_be_held(int k) const {
    return (model.traits(k) & may_hold) != 0;
  }
  [[nodiscard]] SHOAL_INLINE bool has_holds() const { return (model.traits() & may_hold) != 0; }

  [[nodiscard]] SHOAL_INLINE Mask<R> is_held() const {
    R count(0);
    SHOAL_UNROLL
    for (int k = 0, triggers = model.triggers(); k < triggers; ++k) {
      count = may_be_held(k) ? count + held(k) : count;
    }
    return count > R(0);
  }

  [[nodiscard]] SHOAL_INLINE bool holds_any() const { return has_holds() && any(is_held()); }

  SHOAL_INLINE void read_clocks(Mask<R> lanes, Wide<R> time) const {
    Wide<R> clocks[Model::clock_capacity + 1];
    model.template evaluate<Timed::clocks>(larger(time, Wide<R>(first_time)), clocks);
    SHOAL_UNROLL
    for (int k = 0, count = model.clocks(); k < count; ++k) {
      model.clock[k] = select(widen<R>(lanes), clocks[k], model.clock[k]);
    }
  }

  template <class Forcing>
  SHOAL_INLINE void find_sides(Mask<R> lanes, const Forcing& forcing, const R* x) const {
    R sides[capacity];
    model.template evaluate<Hybrid::sides>(forcing, x, x, sides);
    SHOAL_UNROLL
    for (int k = 0, count = model.triggers(); k < count; ++k) {
      side(k) = select(lanes && due[k] == R(0), sides[k], side(k));
    }
  }

  /// Ends the holds of the surfaces that the state is not on. `afresh` begins those of the others.
  template <class Forcing>
  SHOAL_INLINE void keep_near_holds(Mask<R> lanes, const Forcing& forcing, const R* x,
                                    bool afresh = false) const {
    R tests[2 * capacity];
    model.template evaluate<Hybrid::holds>(forcing, x, x, tests);
    SHOAL_UNROLL
    for (int k = 0, count = model.triggers(); k < count; ++k) {
      if (may_be_held(k)) {
        held(k) = select(lanes, afresh ? tests[2 * k] : held(k) * tests[2 * k], held(k));
      }
    }
  }

  /// Finds the sides, and ends the holds that nothing pushes on. It takes one at a time, since that
  /// changes the pushes of the others.
  template <class Forcing>
  SHOAL_INLINE void settle(Mask<R> lanes, const Forcing& forcing, R* x) const {
    Mask<R> open = lanes;
    do {
      find_sides(open, forcing, x);
      if (open = open && is_held(); !has_holds() || !any(open)) {
        break;
      }
      R tests[2 * capacity];
      model.template evaluate<Hybrid::holds>(forcing, x, x, tests);
      Mask<R> holds = open;
      SHOAL_UNROLL
      for (int k = 0, count = model.triggers(); k < count; ++k) {
        const Mask<R> ends = holds && held(k) != R(0) && tests[2 * k + 1] == R(0) && due[k] == R(0);
        held(k) = may_be_held(k) ? select(ends, R(0), held(k)) : held(k);
        holds = holds && !ends;
      }
      open = open && !holds;
    } while (any(open));
    hold(lanes, forcing, x);
  }

  /// A state that only rounding has put inside is on the surface. One that an event has let in lies
  /// deeper.
  template <class Forcing>
  SHOAL_INLINE void stay_outside_obstacles(Mask<R> lanes, const Forcing& forcing, R* x) const {
    find_sides(lanes, forcing, x);
    SHOAL_UNROLL
    for (int k = model.switches(), count = model.triggers(); k < count; ++k) {
      if (const Mask<R> is_inside = lanes && side(k) < R(0);
          (model.traits(k) & rebounds) != 0 && any(is_inside)) {
        const SurfaceAt<Model, R> surface(model, forcing, x, number<R>(k));
        surface.place(is_inside && surface.is_near(R(0)), surface.margin(), x);
      }
    }
  }

  /// From nothing but the clocks, the time and the state.
  template <class Forcing>
  SHOAL_INLINE void find(Mask<R> lanes, const Forcing& forcing, R* x) const {
    SHOAL_UNROLL
    for (int k = 0, count = model.triggers(); k < count; ++k) {
      held(k) = R(0);
    }
    if ((model.traits() & rebounds) != 0) {
      stay_outside_obstacles(lanes, forcing, x);
    }
    if (has_holds()) {
      find_sides(lanes, forcing, x);
      keep_near_holds(lanes, forcing, x, true);
    }
    settle(lanes, forcing, x);
  }

  /// Puts the state, or else a tangent vector there, back on the surfaces that hold it.
  template <Hybrid Which = Hybrid::hold, class Forcing>
  SHOAL_INLINE void hold(Mask<R> lanes, const Forcing& forcing, const R* x, R* values) const {
    if (lanes = lanes && is_held(); has_holds() && any(lanes)) {
      R projected[Model::capacity];
      model.template evaluate<Which>(forcing, x, values, projected);
      copy_where(lanes, model, projected, values);
    }
  }
  template <class Forcing>
  SHOAL_INLINE void hold(Mask<R> lanes, const Forcing& forcing, R* x) const {
    hold(lanes, forcing, x, x);
  }
};

} // namespace shoal::kernel
