// Deterministic steps as an observer of events sees them: each with a curve through it, whether
// the stepper is fixed or adaptive.
#pragma once

#include "kernels/clock.hpp"

namespace shoal::kernel {

/// One variable within a step, against the share s of the step.
template <class R>
struct Curve {
  R c0, c1, c2, c3, c4;

  [[nodiscard]] SHOAL_INLINE R value(R s) const {
    return fma(fma(fma(fma(c4, s, c3), s, c2), s, c1), s, c0);
  }
  [[nodiscard]] SHOAL_INLINE R slope(R s) const {
    return fma(fma(fma(R(4) * c4, s, R(3) * c3), s, c2 + c2), s, c1);
  }
};

template <class Stepper, class Model, class R>
struct Stride {
  Wide<R> start;
  Wide<R> end;
  R from[Model::capacity];
  R to[Model::capacity];
  Slopes<Model::capacity, R> slopes; ///< A fixed step fills in only the first and the last.

  [[nodiscard]] SHOAL_INLINE const R* first_rate() const { return slopes.k[0]; }
  [[nodiscard]] SHOAL_INLINE const R* last_rate() const { return slopes.k[6]; }

  [[nodiscard]] SHOAL_INLINE Wide<R> time(R share) const {
    return fma(convert<Wide<R>>(share), end - start, start);
  }
  [[nodiscard]] SHOAL_INLINE R share(Wide<R> time) const {
    return convert<R>(select(time < end, (time - start) / (end - start), Wide<R>(1)));
  }

  /// Hermite's cubic. An adaptive step adds the multiple of s^2 (1 - s)^2 that its pair gives.
  [[nodiscard]] SHOAL_INLINE Curve<R> curve(int i) const {
    const R h = convert<R>(end - start);
    const R rise = to[i] - from[i];
    const R a = fma(h, first_rate()[i], -rise);
    const R b = fma(-h, last_rate()[i], rise);
    R q(0);
    if constexpr (Stepper::adaptive) {
      q = h * slopes.quartic(i);
    }
    return {from[i], h * first_rate()[i], fma(R(-2), a, b) + q, fma(R(-2), q, a - b), q};
  }

  SHOAL_INLINE void state(const Model& model, R share, R* x) const {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      x[i] = model.is_map() ? to[i] : select(share < R(1), curve(i).value(share), to[i]);
    }
  }

  /// The share at which the model's condition c, whose gap went from `open` to `closed`, is met.
  [[nodiscard]] SHOAL_INLINE R crossing(const Model& model, int c, R open, R closed) const {
    if (model.is_map()) {
      return R(1);
    }
    return find_zero<8>(open, closed, [&](R s) SHOAL_LAMBDA {
      R x[Model::capacity];
      R size[Model::condition_capacity + 1];
      R variance[Model::condition_capacity + 1];
      state(model, s, x);
      model.gaps(model.at(time(s)), x, size, variance);
      return size[c];
    });
  }

  /// Where f goes from `open` > 0 at 0 to `closed` at 1, by Anderson and Bjorck's false position.
  template <int Rounds, class F>
  SHOAL_INLINE static R find_zero(R open, R closed, F f) {
    R far(0);
    R far_value = open;
    R near(1);
    R near_value = closed;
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
};

/// Takes the launch's steps. `visit(stride, taken)` sees each, and returns a status for each lane:
/// `ok` to go on.
template <class Stepper, class Model, class R, class Visit>
SHOAL_INLINE void march(const Model& model, const Columns<R>& columns, const Launch& launch,
                        Visit visit) {
  Trajectory<Model, Stepper, R> path(model, columns, launch);
  Stride<Stepper, Model, R> stride;
  if constexpr (Stepper::adaptive) {
    Clock<Model, R> clock(model, columns, launch);
    bool going = any(clock.running);
    for (i64 begin = launch.begin; going && begin < launch.end; begin += leg_steps) {
      copy(model, path.x, stride.from);
      model.drift(model.at(clock.time), stride.from, stride.slopes.k[0]);
      SHOAL_NO_UNROLL
      for (int attempt = 0; attempt < leg_steps; ++attempt) {
        if (!any(clock.running)) {
          break;
        }
        const auto step = clock.propose();
        Stepper::attempt(model, step, stride.from, stride.slopes, stride.to);
        const R excess = clock.excess(step.h, stride.from, stride.to, stride.slopes);
        const Mask<R> taken =
            clock.judge(step, excess, stride.from, stride.first_rate(), stride.to);
        model.confine(stride.to);
        stride.start = step.start;
        stride.end = clock.time;
        clock.stop(visit(stride, taken));
        SHOAL_UNROLL
        for (int i = 0, n = model.size(); i < n; ++i) {
          stride.from[i] = select(taken, stride.to[i], stride.from[i]);
          stride.slopes.k[0][i] = select(taken, stride.last_rate()[i], stride.first_rate()[i]);
        }
      }
      copy(model, stride.from, path.x);
      going = clock.finish_leg(path.x);
    }
  } else {
    Walker<Stepper, Model, R> walker(model, columns, launch);
    bool going = any(path.running());
    for (i64 begin = launch.begin; going && begin < launch.end;) {
      const i64 end = end_of_leg(begin, launch.end);
      Mask<R> running = path.running();
      model.drift(model.at(static_cast<double>(begin) * launch.dt), path.x, stride.slopes.k[6]);
      SHOAL_NO_UNROLL
      for (i64 step = begin; step < end; ++step) {
        const double later = static_cast<double>(step + 1) * launch.dt;
        stride.start = Wide<R>(static_cast<double>(step) * launch.dt);
        stride.end = Wide<R>(later);
        copy(model, path.x, stride.from);
        copy(model, stride.last_rate(), stride.slopes.k[0]);
        walker.take(step, step > begin, path.x);
        copy(model, path.x, stride.to);
        model.drift(model.at(later), path.x, stride.slopes.k[6]);
        if (const R outcome = visit(stride, running); any(outcome != R(ok))) {
          columns.store_where(outcome != R(ok), status_row, outcome);
          running = running && outcome == R(ok);
        }
      }
      going = path.finish_leg(begin, end);
      begin = end;
    }
  }
}

/// Takes the launch's steps and looks at nothing.
template <class Stepper, class Model, class R>
SHOAL_INLINE void settle(const Model& model, const Columns<R>& columns, const Launch& launch) {
  if constexpr (Stepper::adaptive) {
    march<Stepper>(model, columns, launch,
                   [](const auto& /*stride*/, Mask<R> /*taken*/) SHOAL_LAMBDA { return R(ok); });
  } else {
    Trajectory<Model, Stepper, R>(model, columns, launch).advance(launch.begin, launch.end);
  }
}

} // namespace shoal::kernel
