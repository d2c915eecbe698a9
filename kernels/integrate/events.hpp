// Locates events within a dense step. A model's condition has an event function, which is positive
// until the condition holds.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// The zero of f, which goes from `before` > 0 at 0 to `after` <= 0 at 1. This is false position
/// as modified by Anderson and Bjorck, BIT 13 (1973) 253. It is slow beside a double zero, so
/// `patient` lanes may take `More` rounds.
template <int Rounds, int More = 0, class R, class F>
SHOAL_INLINE R find_zero(R before, R after, F f, [[maybe_unused]] Mask<R> patient = {}) {
  R far(0);
  R far_value = before;
  R near(1);
  R near_value = after;
  SHOAL_NO_UNROLL
  for (int round = 0; round < Rounds + More; ++round) {
    const R weight = near_value / (near_value - far_value);
    R guess = select(weight >= R(0) && weight <= R(1), fma(far - near, weight, near), near);
    if (More > 0 && round >= Rounds) {
      const R small = by_precision<R>(0x1p-36, 0x1p-18);
      patient = patient && abs(near_value) > small * (before - after) && abs(far - near) > small;
      if (!any(patient)) {
        break;
      }
      // Every other round halves the bracket, in case that false position has stalled.
      guess = select(patient, round % 2 == 0 ? R(0.5) * (far + near) : guess, near);
    }
    const R value = f(guess);
    const Mask<R> crossed =
        (value > R(0) && near_value <= R(0)) || (value <= R(0) && near_value > R(0));
    const R damping = R(1) - value / near_value;
    far = select(crossed, near, far);
    far_value = select(crossed, near_value, far_value * select(damping > R(0), damping, R(0.5)));
    near = guess;
    near_value = value;
  }
  return near;
}

/// All event functions at one point.
template <class Model, class R>
struct Events {
  static constexpr int capacity = Model::condition_capacity > 0 ? Model::condition_capacity : 1;
  R value[capacity];
  R variance[capacity]; ///< That the noise gives the value, per unit of time.
};

/// Calls `use(state)` with x, to which the angles' whole turns are given back if they count.
template <class Model, class R, class Use>
SHOAL_INLINE void with_whole_turns([[maybe_unused]] const Model& model, const R* x, Use use) {
  if constexpr (has_angles<Model>) {
    R whole[Model::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      whole[i] = is_angle(model, i) && !model.is_on_cylinder()
                     ? convert<R>(unwrapped(model, i, x[i]))
                     : x[i];
    }
    use(whole);
  } else {
    use(x);
  }
}

template <class Model, class Time, class R>
SHOAL_INLINE Events<Model, R> events_at(const Model& model, Time time, const R* x) {
  Events<Model, R> events;
  with_whole_turns(model, x, [&](const R* state) SHOAL_LAMBDA {
    model.event_functions(model.at(time), state, events.value, events.variance);
  });
  return events;
}

/// Finds where event functions fall to zero in a step, even if they come back within it.
template <class Model, class Step, class R>
class EventSearch {
public:
  static constexpr int none = 2; ///< The theta of an event that the step does not have.
  const Events<Model, R> before;
  const Events<Model, R> after;

  SHOAL_INLINE EventSearch(const Model& model, const Step& step)
      : before(events_at(model, step.start.value(), step.from)),
        after(events_at(model, step.end.value(), step.to)), model_(model), step_(step),
        after_start_(along_tangent(step.from, step.first_rate, R(0), nudge())),
        before_end_(along_tangent(step.to, step.last_rate, R(1), -nudge())) {}

  /// The theta at which condition c comes to hold. The masks say where it does at the two ends.
  [[nodiscard]] SHOAL_INLINE R locate(int c, Mask<R> held, Mask<R> holds) const {
    const R first = before.value[c];
    const R last = after.value[c];
    Mask<R> falls = step_.taken && !held && holds;
    if (model_.is_map()) {
      return select(falls, R(1), R(none));
    }
    // Between ends on the same side, the function must turn, and its tangents reach zero.
    const R side = select(held, R(-1), R(1));
    const R approach = side * (first - after_start_.value[c]) * R(per_nudge);
    const R retreat = side * (last - before_end_.value[c]) * R(per_nudge);
    const Mask<R> turns = step_.taken && ((held && holds) || (!held && !holds)) &&
                          approach > R(0) && retreat > R(0) &&
                          smaller(abs(first), abs(last)) < larger(approach, retreat);
    if (!any(falls || turns)) {
      return R(none);
    }
    const auto curve = step_.interpolant();
    const auto value_at = [&](R theta) SHOAL_LAMBDA {
      R x[Model::capacity];
      step_.state(model_, curve, theta, x);
      return events_at(model_, step_.time(theta), x).value[c];
    };
    R from(0);
    R width(1);
    R high = first;
    R low = last;
    if (any(turns)) {
      // The slope of Hermite's cubic through the two ends.
      const R bend = R(6) * (side * (last - first) + R(0.5) * (approach - retreat));
      const R turn = find_zero<4>(approach, -retreat, [&](R theta) SHOAL_LAMBDA {
        return fma(bend * theta, theta - R(1), fma(-theta, approach + retreat, approach));
      });
      const R extreme = value_at(turn);
      const Mask<R> crosses = turns && side * extreme < R(0);
      from = select(crosses && held, turn, from);
      width = select(crosses, select(held, R(1) - turn, turn), width);
      high = select(crosses && held, extreme, high);
      low = select(crosses && !held, extreme, low);
      if (falls = falls || crosses; !any(falls)) {
        return R(none);
      }
    }
    const R share = find_zero<8, 56>(
        high, low, [&](R guess) SHOAL_LAMBDA { return value_at(fma(guess, width, from)); }, falls);
    return select(falls, fma(share, width, from), R(none));
  }

private:
  static constexpr int per_nudge = 1024;
  SHOAL_INLINE static R nudge() { return convert<R>(1.0 / per_nudge); }

  [[nodiscard]] SHOAL_INLINE Events<Model, R> along_tangent(const R* x, const R* rate, R theta,
                                                            R share) const {
    if (model_.is_map()) {
      return before;
    }
    R moved[Model::capacity];
    displace(model_, x, share * step_.length(), rate, moved);
    return events_at(model_, step_.time(theta + share), moved);
  }

  const Model& model_;
  const Step& step_;
  Events<Model, R> after_start_;
  Events<Model, R> before_end_;
};

} // namespace shoal::kernel
