// Finds the first point of a step at which a guard turns negative.
#pragma once

#include "kernels/switching/modes.hpp"

namespace shoal::kernel {

/// All guards at one point.
template <class Model, class R>
struct Guards {
  R values[GuardValue::count * Model::guard_capacity + 1];

  [[nodiscard]] SHOAL_INLINE R operator()(int g,
                                          GuardValue::Place place = GuardValue::value) const {
    return values[GuardValue::count * g + place];
  }
  /// `forcing()` gives that. The guards of a state that is not held often need none of it.
  template <class Forcing>
  SHOAL_INLINE void read(const Model& model, Forcing forcing, const R* x, const R* rate) {
    if (Modes<Model, R>{model}.holds_any()) {
      model.template evaluate<Hybrid::guards>(forcing(), x, rate, values);
    } else {
      model.template evaluate<Hybrid::free_guards>(forcing(), x, rate, values);
    }
  }
  SHOAL_INLINE void read_at(const Model& model, Wide<R> time, const R* x, const R* rate) {
    read(
        model, [&]() SHOAL_LAMBDA { return model.at(time); }, x, rate);
  }
  SHOAL_INLINE void take(const Model& model, Mask<R> lanes, const Guards& other) {
    SHOAL_UNROLL
    for (int k = 0, count = GuardValue::count * model.guards(); k < count; ++k) {
      values[k] = select(lanes, other.values[k], values[k]);
    }
  }
};

/// A guard's value and its slope against theta.
template <class R>
struct GuardPoint {
  R value;
  R slope;
};

/// Hermite's cubic through a guard's ends, in units in which its squares cannot overflow. It only
/// says where to look: the guard itself is then read on the interpolant.
template <class R>
struct GuardCubic {
  R unit;
  R c0, c1, c2, c3;

  SHOAL_INLINE GuardCubic(GuardPoint<R> first, GuardPoint<R> last)
      : unit(R(1) / (abs(first.value) + abs(last.value) + abs(first.slope) + abs(last.slope))),
        c0(first.value * unit), c1(first.slope * unit),
        c2(fma(R(3), last.value - first.value, -fma(R(2), first.slope, last.slope)) * unit),
        c3(fma(R(2), first.value - last.value, first.slope + last.slope) * unit) {}

  [[nodiscard]] SHOAL_INLINE R curvature(R theta) const { return fma(R(6) * c3, theta, c2 + c2); }

  /// The theta of its minimum for a `side` of 1, and of its maximum for -1. NaN if it has none.
  [[nodiscard]] SHOAL_INLINE R turn(R side) const {
    const R root = side * sqrt(fma(c2, c2, R(-3) * c3 * c1));
    const Mask<R> adds = side * c2 > R(0);
    return select(adds, -c1, root - c2) / select(adds, c2 + root, R(3) * c3);
  }

  /// From a point to where the parabola with the cubic's curvature falls through zero. That is
  /// exact for a flight under a constant force, however short.
  [[nodiscard]] SHOAL_INLINE R to_zero(R theta, GuardPoint<R> at) const {
    const R value = at.value * unit;
    const R slope = at.slope * unit;
    const R bend = curvature(theta);
    const R root = sqrt(larger(fma(slope, slope, R(-2) * value * bend), R(0)));
    const Mask<R> falls = slope < R(0);
    return select(falls, value + value, slope + root) / select(falls, root - slope, -bend);
  }
};

template <class R>
struct Crossing {
  R theta = R(1);
  R guard = R(-1); ///< The traits of the guard, or -1 if there is no crossing.

  [[nodiscard]] SHOAL_INLINE Mask<R> is_found() const { return guard >= R(0); }
};

template <class Model, class R>
struct CrossingSearch {
  const Model& model;
  const Guards<Model, R>& before;
  const Guards<Model, R>& after;
  R h;
  R instant; ///< A crossing this long after the step's end counts as at its end.

  [[nodiscard]] SHOAL_INLINE GuardPoint<R> point(const Guards<Model, R>& at, int g) const {
    return {at(g), h * at(g, GuardValue::slope)};
  }
  /// Rounding may have left a guard just below zero at the start.
  [[nodiscard]] SHOAL_INLINE Mask<R> ends_below(int g) const {
    return after(g) < smaller(before(g), R(0));
  }
  [[nodiscard]] SHOAL_INLINE Mask<R> ends_on_zero(int g) const {
    const R slope = after(g, GuardValue::slope);
    return slope < R(0) && after(g) >= R(0) && fma(slope, instant, after(g)) <= R(0);
  }
  /// A cubic stays above the least of its Bezier points, which lie a third of the way along the
  /// tangents. Half of the way leaves room for the guard to differ from its cubic.
  [[nodiscard]] SHOAL_INLINE Mask<R> may_dip(int g) const {
    const R half = R(0.5) * h;
    return smaller(fma(half, before(g, GuardValue::slope), before(g)),
                   fma(-half, after(g, GuardValue::slope), after(g))) < smaller(before(g), R(0));
  }
  [[nodiscard]] SHOAL_INLINE Mask<R> may_cross(int g) const {
    return ends_below(g) || ends_on_zero(g) || may_dip(g);
  }
  [[nodiscard]] SHOAL_INLINE bool may_cross(Mask<R> lanes) const {
    Mask<R> may{};
    SHOAL_UNROLL
    for (int g = 0, count = model.guards(); g < count; ++g) {
      may = may || may_cross(g);
    }
    return any(lanes && may);
  }

  /// `guards_at(theta)` reads them on the interpolant.
  template <class Read>
  SHOAL_INLINE Crossing<R> find(Mask<R> lanes, Read guards_at) const {
    Crossing<R> first;
    // Each copy of the search would take seconds to compile.
    SHOAL_NO_UNROLL
    for (int g = 0, count = model.guards(); g < count; ++g) {
      if (const Mask<R> may = lanes && may_cross(g); any(may)) {
        const R theta = zero_of(g, may, [&](R at) SHOAL_LAMBDA { return point(guards_at(at), g); });
        const Mask<R> is_first = theta < first.theta || (theta == R(1) && !first.is_found());
        first = {select(is_first, theta, first.theta),
                 select(is_first, number<R>(model.traits_of_guard(g)), first.guard)};
      }
    }
    return first;
  }

  [[nodiscard]] SHOAL_INLINE bool has_curved_guards() const {
    int traits = 0;
    SHOAL_UNROLL
    for (int g = 0, count = model.guards(); g < count; ++g) {
      traits |= model.traits_of_guard(g);
    }
    return (traits & is_curved_if_free) != 0 ||
           ((traits & is_curved_if_held) != 0 && Modes<Model, R>{model}.holds_any());
  }

  /// The larger of `worst` and log2 of an error ratio for the guards that are not linear. Steps
  /// must resolve these, even where the state stands still. The cubic has to agree with the
  /// trapezoid rule and with the `middle`, to a sixteenth of the guard's size.
  SHOAL_INLINE R error_ratio(const Guards<Model, R>& middle, R worst) const {
    SHOAL_UNROLL
    for (int g = 0, count = model.guards(); g < count; ++g) {
      if ((model.traits_of_guard(g) & is_curved_if_held) != 0) {
        const auto [first, first_slope] = point(before, g);
        const auto [last, last_slope] = point(after, g);
        const R expected = fma(R(0.125), first_slope - last_slope, R(0.5) * (first + last));
        const R error = larger(abs(fma(R(-0.5), first_slope + last_slope, last - first)),
                               R(4) * abs(middle(g) - expected));
        const R size = smaller(abs(first), abs(last)) + abs(first_slope) + abs(last_slope);
        const R allowed = fma(R(0.0625), size,
                              R(16) * (before(g, GuardValue::slack) + after(g, GuardValue::slack)));
        const R ratio = smaller(R(2) * (rough_log2(error) - rough_log2(allowed)), R(16));
        worst = select(error > R(0) && allowed > R(0) && is_finite(allowed), larger(ratio, worst),
                       worst);
      }
    }
    return worst;
  }

private:
  /// The theta of a guard's first zero, or 2.
  template <class Probe>
  SHOAL_INLINE R zero_of(int g, Mask<R> lanes, Probe probe) const {
    GuardPoint<R> at = point(before, g);
    const GuardCubic<R> cubic(at, point(after, g));
    R high = select(lanes && ends_below(g), R(1), R(2));
    R peak(0);
    // A guard that falls at both ends, and not much less steeply than between them, has one zero.
    const R fall = cubic.c1 + cubic.c2 + cubic.c3;
    const Mask<R> may_turn =
        lanes && !(cubic.c1 < R(0) && at.slope * cubic.unit > R(3) * fall &&
                   fma(R(3), cubic.c3, fma(R(2), cubic.c2, cubic.c1)) > R(3) * fall &&
                   after(g, GuardValue::slope) < R(0));
    if (any(may_turn)) {
      high = bottom_of_dip(may_turn, cubic, high, probe);
      peak = cubic.turn(R(-1));
      peak = select(may_turn && peak > R(0) && peak < high && cubic.c1 <= R(0), peak, R(0));
    }
    const R otherwise = select(lanes && ends_on_zero(g), R(1), R(2));
    const Mask<R> crosses = high <= R(1);
    Mask<R> open = crosses;
    at.value = larger(at.value, R(0));
    R low(0);
    R theta(0);
    SHOAL_NO_UNROLL
    for (int round = 0; round < 60; ++round) {
      // A trajectory that leaves along the surface has a zero at the start, which is not meant.
      const R step = select(peak > R(0), peak, cubic.to_zero(theta, at));
      const Mask<R> is_inside = theta + step >= low && theta + step <= high;
      theta = select(open, select(is_inside, theta + step, R(0.5) * (low + high)), theta);
      open = open && !(is_inside && abs(step) <= by_precision<R>(0x1p-18, 0x1p-9) * theta) &&
             high - low > by_precision<R>(0x1p-44, 0x1p-20) * high;
      if (!any(open)) {
        break;
      }
      at = probe(theta);
      low = select(at.value >= R(0), theta, low);
      high = select(at.value >= R(0), high, theta);
      peak = R(0);
    }
    return select(crosses, theta, otherwise);
  }

  /// The theta of a minimum at which the guard is negative, and else `otherwise`.
  template <class Probe>
  SHOAL_INLINE R bottom_of_dip(Mask<R> open, const GuardCubic<R>& cubic, R otherwise,
                               Probe probe) const {
    R theta = cubic.turn(R(1));
    SHOAL_NO_UNROLL
    for (int round = 0; round < 4; ++round) {
      if (open = open && theta > R(0) && theta < R(1); !any(open)) {
        break;
      }
      const GuardPoint<R> at = probe(theta);
      const R value = at.value * cubic.unit;
      const R slope = at.slope * cubic.unit;
      const Mask<R> is_below =
          open && value < smaller(cubic.c0, R(0)) - by_precision<R>(0x1p-36, 0x1p-18);
      otherwise = select(is_below, theta, otherwise);
      const R step = -slope / cubic.curvature(theta);
      open = open && !is_below && fma(R(2) * step, slope, value) < R(0);
      theta = theta + step;
    }
    return otherwise;
  }
};

} // namespace shoal::kernel
