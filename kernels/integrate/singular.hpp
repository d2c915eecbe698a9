// What the error estimate of a step cannot see: a zero or a pole that the step has passed over.
#pragma once

#include "kernels/status.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// Whether a step from x to y has ended where a trajectory can be. The rate of x' = -x/(K + x) is
/// about -1 on both sides of zero, so a step across has no error that its stages could show.
template <class Model, class R>
SHOAL_INLINE Mask<R> is_possible(const Model& model, [[maybe_unused]] const R* x, const R* y) {
  Mask<R> possible = all_finite(model, y);
  if constexpr (requires { &BaseOf<Model>::saturates; }) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      if (base_of(model).saturates(i)) {
        possible = possible && flip_sign(y[i], x[i]) > by_precision<R>(-0x1p-920, -0x1p-100);
      }
    }
  }
  return possible;
}

/// A state has diverged if it is huge, or grows by a thousandth within the shortest step, h.
template <class Model, class R>
SHOAL_INLINE R cause_of_bad_step(const Model& model, const R* x, const R* rate, R h) {
  R cause(not_a_number_status);
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    const R gain = flip_sign(h * rate[i], x[i]);
    const Mask<R> racing = gain > abs(x[i]) * R(0x1p-10) && x[i] != R(0);
    cause = select(racing || abs(x[i]) > huge_state<R>(), R(diverged), cause);
  }
  return cause;
}

/// Why the shortest step, h, has failed from x. Where it `is_possible`, it crosses a jump in the
/// equations, which is `ok`, unless the rate is running into a pole.
template <class Model, class R>
SHOAL_INLINE R cause_at_shortest_step(const Model& model, Wide<R> time, const R* state, R h,
                                      Mask<R> possible) {
  R x[Model::capacity];
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    x[i] = keep_apart(state[i]);
  }
  R rate[Model::capacity];
  R earlier[Model::capacity];
  R at[Model::capacity];
  copy(model, x, at);
  // A pole's rate was far smaller 4096 steps ago, and that before a jump was the same.
  const R back = R(-4096) * h;
  for (int round = 0, rounds = keep_loop(2); round < rounds; ++round) {
    model.drift(model.at(time), at, earlier);
    if (round == 0) {
      copy(model, earlier, rate);
      displace(model, x, back, rate, at);
      time = count_reads(base_of(model)) > 0 ? time : time + convert<Wide<R>>(back);
    }
  }
  R cause = select(possible, R(ok), cause_of_bad_step(model, x, rate, h));
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    const Mask<R> is_pole = abs(rate[i]) > R(4) * abs(earlier[i]) && x[i] != R(0) &&
                            abs(h * rate[i]) > abs(x[i]) * R(0x1p-10);
    cause = select(is_pole, R(diverged), cause);
  }
  return cause;
}

} // namespace shoal::kernel
