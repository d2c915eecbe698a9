// Ends a path when one of the model's conditions first holds.
//
// A condition is a gap that is positive until then. A noisy path can also close a gap and open it
// again within a step. A Brownian bridge from gap a to gap b with variance v h does so with
// probability p = exp(-2 a b/(v h)). In place of one random number per step, a path draws one
// uniform u for its whole life and ends when the product of all 1 - p falls below it.
#pragma once

#include "kernels/trajectory.hpp"

namespace shoal::kernel {

struct Passage {
  static constexpr bool takes_noise = true;
  /// The status of a path that met condition c is this plus c.
  static constexpr int first_outcome = 4;

  struct Settings {
    i64 watch_from; ///< The step at which the clock starts. No slice straddles it.
  };

  SHOAL_SHARED static int time_row(int variables) { return state_row + variables; }
  SHOAL_SHARED static int odds_row(int variables) { return time_row(variables) + 1; }
  SHOAL_SHARED static int rows(int variables) { return odds_row(variables) + 1; }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    Watch<Stepper, Model, R> watch{{model, columns, launch}, settings.watch_from};
    if (launch.begin == settings.watch_from) {
      watch.start();
    }
    bool going = any(watch.path.running());
    for (i64 begin = launch.begin; going && begin < launch.end;) {
      const i64 end = end_of_leg(begin, launch.end);
      watch.take_leg(begin, end);
      going = watch.path.finish_leg(begin, end);
      begin = end;
    }
  }

  template <class Stepper, class Model, class R>
  struct Watch {
    struct Gaps {
      R size[Model::condition_capacity];
      R variance[Model::condition_capacity]; ///< Per unit of time.
    };

    Trajectory<Model, Stepper, R> path;
    i64 from;

    template <class Time>
    SHOAL_INLINE Gaps gaps(Time time, const R* x) const {
      Gaps gaps;
      path.model.gaps(path.model.at(time), x, gaps.size, gaps.variance);
      return gaps;
    }
    [[nodiscard]] SHOAL_INLINE double time(i64 step) const {
      return static_cast<double>(step) * path.launch.dt;
    }
    [[nodiscard]] SHOAL_INLINE Mask<R> holds(int c, R gap) const {
      return path.model.is_strict(c) ? gap < R(0) : gap <= R(0);
    }

    SHOAL_OUTLINE void start() const {
      const Gaps now = gaps(time(from), path.x);
      for (int c = 0; c < path.model.conditions(); ++c) {
        path.columns.store_where(path.running() && holds(c, now.size[c]), status_row,
                                 R(static_cast<Element<R>>(first_outcome + c)));
      }
      if constexpr (Stepper::stochastic) {
        const R u = RandomStream<R>(path.columns, path.launch.seed).spare_uniform();
        path.columns.store(odds_row(path.model.size()), R(1) / u);
      }
    }

    SHOAL_INLINE void take_leg(i64 begin, i64 end) {
      const Model& model = path.model;
      // Beyond this many variances, p is below the smallest u.
      const R reach = convert<R>(11.5 * path.launch.dt);
      Walker<Stepper, Model, R> walker(model, path.columns, path.launch);
      Mask<R> running = path.running() && R(begin >= from ? 1 : 0) > R(0);
      Gaps before = gaps(time(begin), path.x);
      SHOAL_NO_UNROLL
      for (i64 step = begin; step < end; ++step) {
        R last[Model::capacity];
        copy(model, path.x, last);
        walker.take(step, step > begin, path.x);
        const Gaps after = gaps(time(step + 1), path.x);
        Mask<R> clear = running;
        SHOAL_UNROLL
        for (int c = 0, count = model.conditions(); c < count; ++c) {
          clear = clear && before.size[c] * after.size[c] > reach * before.variance[c];
        }
        if (any(running && !clear)) {
          running = examine(step, running, last, before, after);
        }
        before = after;
      }
    }

    /// Ends the lanes that met a condition in this step, and returns the others.
    SHOAL_STEP Mask<R> examine(i64 step, Mask<R> running, const R* last, const Gaps& before,
                               const Gaps& after) {
      const int n = path.model.size();
      R earliest(2);
      R outcome(ok);
      SHOAL_UNROLL
      for (int c = 0, count = path.model.conditions(); c < count; ++c) {
        const R a = before.size[c];
        const R b = after.size[c];
        Mask<R> met = running && holds(c, b);
        R share = select(a > R(0), a / (a + abs(b)), R(0));
        if constexpr (Stepper::stochastic) {
          const R exponent = a * b / (before.variance[c] * convert<R>(-0.5 * path.launch.dt));
          const Mask<R> near = running && exponent > R(-23) && exponent <= R(0);
          const R bridge = split_exp(select(near, exponent, R(0)), R(0)).minus_one();
          const R odds = path.columns.load(odds_row(n)) * select(near, -bridge, R(1));
          path.columns.store(odds_row(n), odds);
          met = met || (near && odds < R(1));
        } else if (path.model.is_map()) {
          share = R(1);
        } else if (any(met)) {
          share = locate(c, step, last, a, b);
        }
        met = met && share < earliest;
        earliest = select(met, share, earliest);
        outcome = select(met, R(static_cast<Element<R>>(first_outcome + c)), outcome);
        // A condition that cannot be evaluated fails its path.
        path.x[0] = select(running && is_nan(b), b, path.x[0]);
      }
      const Mask<R> ended = outcome != R(ok);
      if (any(ended)) {
        const Wide<R> steps =
            Wide<R>(static_cast<double>(step - from)) + convert<Wide<R>>(earliest);
        path.columns.store_where(ended, time_row(n), steps * Wide<R>(path.launch.dt));
        path.columns.store_where(ended, status_row, outcome);
      }
      return running && !ended;
    }

    /// The share of a step at which a gap closes, by false position on partial steps. Each round
    /// gains a power of the step, so the time is as accurate as the stepper.
    SHOAL_OUTLINE R locate(int c, i64 step, const R* last, R open, R closed) const {
      R low(0);
      R high(1);
      const auto guess = [&] {
        const R share = fma(high - low, open / (open - closed), low);
        return select(share >= low && share <= high, share, high);
      };
      SHOAL_NO_UNROLL
      for (int round = 0; round < 6; ++round) {
        const R share = guess();
        Step<R, Wide<R>> part(convert<Wide<R>>(share) * Wide<R>(path.launch.dt));
        part.start = Wide<R>(time(step));
        R x[Model::capacity];
        copy(path.model, last, x);
        Stepper::advance(path.model, part, x);
        const R gap = gaps(part.time(1), x).size[c];
        const Mask<R> still_open = gap > R(0);
        low = select(still_open, share, low);
        open = select(still_open, gap, open);
        high = select(still_open, high, share);
        closed = select(still_open, closed, gap);
      }
      return guess();
    }
  };
};

} // namespace shoal::kernel
