// The signals of measure_layout.hpp, at a point and over a stretch of time.
#pragma once

#include "kernels/integrate/events.hpp"
#include "kernels/observers/measure_layout.hpp"
#include "kernels/switching/crossing.hpp"

namespace shoal::kernel {

template <class Model>
SHOAL_INLINE Statistic statistic_of(const Model& model, int k) {
  return static_cast<Statistic>(model.signal_traits(k) & statistic_bits);
}

/// Calls `visit(k)` from `first` up to `end`. Unrolled, each signal costs only what it needs.
template <class Visit>
SHOAL_INLINE void for_each_signal(int first, int end, Visit visit) {
  SHOAL_UNROLL_ALWAYS
  for (int k = first; k < end; ++k) {
    visit(k);
  }
}

/// All signals at one point.
template <class Model, class R>
struct Reading {
  R values[SignalValue::count * Model::signal_capacity];

  [[nodiscard]] SHOAL_INLINE R operator()(int k,
                                          SignalValue::Place place = SignalValue::value) const {
    return values[SignalValue::count * k + place];
  }

  [[nodiscard]] SHOAL_INLINE R slope(int k) const { return (*this)(k, SignalValue::slope); }

  SHOAL_INLINE void take(const Model& model, Mask<R> lanes, const Reading& other) {
    for_each_signal(0, model.signals(), [&](int k) SHOAL_LAMBDA {
      for_each_signal(SignalValue::count * k, SignalValue::count * (k + 1),
                      [&](int j)
                          SHOAL_LAMBDA { values[j] = select(lanes, other.values[j], values[j]); });
    });
  }

  SHOAL_INLINE void take(const Model& model, const Reading& other) {
    for_each_signal(0, model.signals(), [&](int k) SHOAL_LAMBDA {
      for_each_signal(SignalValue::count * k, SignalValue::count * (k + 1),
                      [&](int j) SHOAL_LAMBDA { values[j] = other.values[j]; });
    });
  }
};

template <class Model, class R>
struct SignalReader {
  const Model& model;
  R relative;
  R absolute = R(0);

  /// Without a `rate`, the slopes mean nothing.
  template <class Time>
  SHOAL_INLINE Reading<Model, R> operator()(Time time, const R* x, const R* rate) const {
    Reading<Model, R> out;
    R in[Model::capacity + signal_inputs];
    copy(model, rate, in);
    in[model.size() + relative_band] = relative;
    in[model.size() + absolute_band] = absolute;
    with_whole_turns(model, x, [&](const R* state) SHOAL_LAMBDA {
      model.read_signals(model.at(time), state, in, out.values);
    });
    return out;
  }
};

template <class R>
struct CurvePoint {
  R theta;
  R value;
};

/// Newton's method within a bracket, from the secant.
template <class R>
SHOAL_INLINE R zero_between(const Quartic<R>& curve, Mask<R> lanes, CurvePoint<R> low,
                            CurvePoint<R> high) {
  const R share =
      smaller(larger(low.value / (low.value - high.value), R(0x1p-10F)), R(1 - 0x1p-10F));
  R theta = fma(share, high.theta - low.theta, low.theta);
  SHOAL_NO_UNROLL
  for (int round = 0; round < 40 && any(lanes); ++round) {
    const R value = curve.value(theta);
    const Mask<R> is_past = (value > R(0)) != (low.value > R(0));
    low.theta = select(is_past, low.theta, theta);
    high.theta = select(is_past, theta, high.theta);
    const R newton = theta - value / curve.slope(theta);
    const Mask<R> is_inside = newton >= low.theta && newton <= high.theta;
    const R change = abs(newton - theta);
    theta = select(lanes, select(is_inside, newton, R(0.5) * (low.theta + high.theta)), theta);
    lanes = lanes && !(is_inside && change <= by_precision<R>(0x1p-14, 0x1p-9)) &&
            high.theta - low.theta > by_precision<R>(0x1p-30, 0x1p-18);
  }
  return theta;
}

/// The signals over a step, or a part of one. With a middle they are quartics, and else cubics.
template <class Model, class R, bool HasMiddle>
struct Piece {
  const Reading<Model, R>& first;
  const Reading<Model, R>& middle;
  const Reading<Model, R>& last;
  R h;

  /// The integral over theta of a function with these values and slopes, by the Hermite rule of
  /// order 6 or 4.
  [[nodiscard]] SHOAL_INLINE R integral(R from, R centre, R to, R slope_fall) const {
    return HasMiddle ? fma(convert<R>(7.0 / 30), from + to,
                           fma(convert<R>(8.0 / 15), centre, h * convert<R>(1.0 / 60) * slope_fall))
                     : fma(R(0.5), from + to, h * convert<R>(1.0 / 12) * slope_fall);
  }

  /// How far the middle lies above Hermite's cubic.
  [[nodiscard]] SHOAL_INLINE R bulge(int k) const {
    return middle(k) -
           fma(R(0.125) * h, first.slope(k) - last.slope(k), R(0.5) * (first(k) + last(k)));
  }

  [[nodiscard]] SHOAL_INLINE R swing(int k) const {
    return h * (abs(first.slope(k)) + abs(last.slope(k)));
  }

  /// A cubic stays within its Bezier points, a third of the way along the tangents at its ends.
  /// These lie a little further.
  [[nodiscard]] SHOAL_INLINE R early_bound(int k) const {
    return fma(R(0.375) * h, first.slope(k), first(k));
  }
  [[nodiscard]] SHOAL_INLINE R late_bound(int k) const {
    return fma(R(-0.375) * h, last.slope(k), last(k));
  }

  /// Where the tangents of a parabola meet, halfway, and a little further.
  [[nodiscard]] SHOAL_INLINE R turning_bound(int k) const {
    return fma(R(-0.625) * h, last.slope(k), last(k));
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> may_fall_below(int k, R level) const {
    return (HasMiddle ? smaller(early_bound(k), late_bound(k)) : turning_bound(k)) < level;
  }

  /// Whether it may cross a level more than once. A fixed step is short enough to turn only once.
  [[nodiscard]] SHOAL_INLINE Mask<R> may_recross(int k, R level) const {
    if constexpr (!HasMiddle) {
      return ((first.slope(k) > R(0)) != (last.slope(k) > R(0))) &&
             ((turning_bound(k) > level) != (last(k) > level));
    }
    const Mask<R> is_above = first(k) > level;
    const Mask<R> late = (late_bound(k) > level) != is_above;
    return (((early_bound(k) > level) != is_above) && !late) ||
           (late && !((last(k) > level) != is_above));
  }

  /// Whether the quartic is off by more than about this share of the signal's changes, and `least`.
  /// The
  /// slope in the middle shows its odd error, and a small bulge bounds the even one. An end at
  /// which the signal is not finite is closed in on.
  [[nodiscard]] SHOAL_INLINE Mask<R> is_unresolved(int k, R share, R least) const {
    const R size = R(2) * swing(k);
    const R slopes = fma(R(0.25), first.slope(k) + last.slope(k), middle.slope(k));
    const R error = fma(h, slopes, R(1.5) * (first(k) - last(k)));
    return !(abs(error) <= fma(share, size, least) &&
             abs(bulge(k)) <= fma(R(0x1p-8F), size, least)) &&
           is_finite(middle(k));
  }

  /// The theta of the cubic's minimum for a `side` of 1, or of its maximum for -1. Without one, it
  /// is the middle.
  [[nodiscard]] SHOAL_INLINE R turn(int k, R side) const {
    const R theta =
        GuardCubic<R>({first(k), h * first.slope(k)}, {last(k), h * last.slope(k)}).turn(side);
    return select(theta > R(0) && theta < R(1), theta, R(0.5));
  }

  /// One step of Newton's method towards the turn, from the true slope at theta.
  [[nodiscard]] SHOAL_INLINE R nearer_turn(int k, R theta, R slope) const {
    const Quartic<R> own = curve(k, R(0));
    const R curvature = fma(fma(R(12) * own.c4, theta, R(6) * own.c3), theta, own.c2 + own.c2);
    return smaller(larger(theta - h * slope / curvature, R(0)), R(1));
  }

  /// Of its height above a level.
  [[nodiscard]] SHOAL_INLINE Quartic<R> curve(int k, R level) const {
    const R from = first(k) - level;
    const R to = last(k) - level;
    const R first_rate = first.slope(k);
    const R last_rate = last.slope(k);
    const StepEnds<R> ends{Moment<R>::at(R(0)), Moment<R>::at(h), h, &from, &to,
                           &first_rate,         &last_rate};
    return hermite(ends, 0, HasMiddle ? R(16) * bulge(k) : R(0));
  }

  /// The theta at which it crosses a level, in lanes whose ends lie on either side.
  [[nodiscard]] SHOAL_INLINE R crossing(int k, Mask<R> lanes, R level) const {
    return zero_between(curve(k, level), lanes, {R(0), first(k) - level}, {R(1), last(k) - level});
  }

  /// The zero of a surface, or the whole number that one with steps meets first.
  [[nodiscard]] SHOAL_INLINE R level_of(const Model& model, int k) const {
    if ((model.signal_traits(k) & is_stepped_surface) == 0) {
      return R(0);
    }
    const R way = select(floor(first(k)) == floor(last(k)), first.slope(k), last(k) - first(k));
    return select(way > R(0), ceil(first(k)), floor(first(k)));
  }

  /// To reach the level, or to leave it, counts.
  [[nodiscard]] SHOAL_INLINE Mask<R> crosses(int k, R level) const {
    return ((first(k) > level) != (last(k) > level)) || ((first(k) < level) != (last(k) < level));
  }
};

} // namespace shoal::kernel
