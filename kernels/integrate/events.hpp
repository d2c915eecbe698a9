// Locates events within a dense step. A model's condition has an event function, which is positive
// until the condition holds.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// The zero of f, which goes from `before` > 0 at 0 to `after` <= 0 at 1. This is false position
/// as modified by Anderson and Bjorck, BIT 13 (1973) 253.
template <int Rounds, class R, class F>
SHOAL_INLINE R find_zero(R before, R after, F f) {
  R far(0);
  R far_value = before;
  R near(1);
  R near_value = after;
  SHOAL_NO_UNROLL
  for (int round = 0; round < Rounds; ++round) {
    const R weight = near_value / (near_value - far_value);
    const R guess = select(weight >= R(0) && weight <= R(1), fma(far - near, weight, near), near);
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

/// The theta at which event function c, which went from `before` to `after`, is zero.
template <class Model, class Step, class R>
SHOAL_INLINE R locate_event(const Model& model, const Step& step, int c, R before, R after) {
  if (model.is_map()) {
    return R(1);
  }
  const auto curve = step.interpolant();
  return find_zero<8>(before, after, [&](R theta) SHOAL_LAMBDA {
    R x[Model::capacity];
    step.state(model, curve, theta, x);
    return events_at(model, step.time(theta), x).value[c];
  });
}

} // namespace shoal::kernel
