// Ends a path when one of the model's conditions first holds.
//
// A condition is a gap that is positive until then. A noisy path can also close a gap and open it
// again within a step. A Brownian bridge from gap a to gap b with variance v h does so with
// probability p = exp(-2 a b/(v h)). In place of one random number per step, a path draws one
// uniform u and ends when the product of all 1 - p falls below it.
#pragma once

#include "kernels/stride.hpp"

namespace shoal::kernel {

struct Passage {
  static constexpr bool takes_noise = true;

  struct Settings {
    enum Phase { settling, starting, watching }; ///< Starting draws u, and takes no step.
    Phase phase;
  };

  SHOAL_SHARED static int time_row(int variables) { return state_row + variables; }
  SHOAL_SHARED static int odds_row(int variables) { return time_row(variables) + 1; }
  SHOAL_SHARED static int rows(int variables) { return odds_row(variables) + 1; }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    const Watch<Model, R> watch{model, columns, launch};
    if (settings.phase == Settings::starting) {
      watch.template start<Stepper>();
    } else if constexpr (Stepper::stochastic) {
      watch.template follow_noisy<Stepper>(settings.phase == Settings::watching);
    } else {
      watch.template follow_smooth<Stepper>(settings.phase == Settings::watching);
    }
  }

  template <class Model, class R>
  struct Watch {
    const Model& model;
    const Columns<R>& columns;
    const Launch& launch;

    struct Gaps {
      R size[Model::condition_capacity];
      R variance[Model::condition_capacity]; ///< Per unit of time.
    };

    /// The condition that is met first within a step.
    struct First {
      R share = R(2);
      R outcome = R(ok);

      SHOAL_INLINE void offer(int c, Mask<R> met, R at) {
        met = met && at < share;
        share = select(met, at, share);
        outcome = select(met, R(static_cast<Element<R>>(first_outcome + c)), outcome);
      }
    };

    template <class Time>
    SHOAL_INLINE Gaps gaps(Time time, const R* x) const {
      Gaps gaps;
      model.gaps(model.at(time), x, gaps.size, gaps.variance);
      return gaps;
    }

    [[nodiscard]] SHOAL_INLINE Mask<R> holds(int c, R gap) const {
      return model.is_strict(c) ? gap < R(0) : gap <= R(0);
    }

    /// A condition that cannot be evaluated fails its path. If the state is to blame, the check
    /// after the leg finds the cause.
    SHOAL_INLINE R unless_broken(Mask<R> running, const Gaps& now, const R* x, R outcome) const {
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const Mask<R> broken =
            running && outcome == R(ok) && is_nan(now.size[c]) && all_finite(model, x);
        outcome = select(broken, R(not_a_number_status), outcome);
      }
      return outcome;
    }

    template <class Stepper>
    SHOAL_OUTLINE void start() const {
      const Trajectory<Model, Stepper, R> path(model, columns, launch);
      const R status = columns.load(status_row);
      const Gaps now = gaps(launch.until, path.x);
      First first;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        first.offer(c, (status == R(ok) || status == R(arrived)) && holds(c, now.size[c]), R(0));
      }
      columns.store_where(first.outcome != R(ok), time_row(model.size()), Wide<R>(launch.until));
      columns.store_where(first.outcome != R(ok), status_row, first.outcome);
      if constexpr (Stepper::stochastic) {
        const R u = RandomStream<R>(columns, launch.seed).spare_uniform(launch.begin);
        columns.store(odds_row(model.size()), R(1) / u);
      }
    }

    template <class Stepper>
    SHOAL_INLINE void follow_smooth(bool watching) const {
      march<Stepper>(model, columns, launch, [&](const auto& stride, Mask<R> taken) SHOAL_LAMBDA {
        if (!watching) {
          return R(ok);
        }
        const Gaps after = gaps(stride.end, stride.to);
        First first;
        SHOAL_UNROLL
        for (int c = 0, count = model.conditions(); c < count; ++c) {
          if (const Mask<R> met = taken && holds(c, after.size[c]); any(met)) {
            const R open = gaps(stride.start, stride.from).size[c];
            first.offer(c, met, stride.crossing(model, c, open, after.size[c]));
          }
        }
        if (any(first.outcome != R(ok))) {
          columns.store_where(first.outcome != R(ok), time_row(model.size()),
                              stride.time(first.share));
        }
        return unless_broken(taken, after, stride.to, first.outcome);
      });
    }

    template <class Stepper>
    SHOAL_INLINE void follow_noisy(bool watching) const {
      // Beyond this many variances, p is below the smallest u.
      const R reach = convert<R>(11.5 * launch.dt);
      Trajectory<Model, Stepper, R> path(model, columns, launch);
      Walker<Stepper, Model, R> walker(model, columns, launch);
      bool going = any(path.running());
      for (i64 begin = launch.begin; going && begin < launch.end;) {
        const i64 end = end_of_leg(begin, launch.end);
        Mask<R> running = path.running() && R(watching ? 1 : 0) > R(0);
        Gaps before = gaps(static_cast<double>(begin) * launch.dt, path.x);
        SHOAL_NO_UNROLL
        for (i64 step = begin; step < end; ++step) {
          walker.take(step, step > begin, path.x);
          const Gaps after = gaps(static_cast<double>(step + 1) * launch.dt, path.x);
          Mask<R> clear = running;
          SHOAL_UNROLL
          for (int c = 0, count = model.conditions(); c < count; ++c) {
            clear = clear && before.size[c] * after.size[c] > reach * before.variance[c];
          }
          if (any(running && !clear)) {
            running = examine(step, running, path.x, before, after);
          }
          before = after;
        }
        going = path.finish_leg(begin, end);
        begin = end;
      }
    }

    /// Ends the lanes that met a condition in this step, and returns the others.
    SHOAL_STEP Mask<R> examine(i64 step, Mask<R> running, const R* x, const Gaps& before,
                               const Gaps& after) const {
      const int n = model.size();
      Mask<R> met[Model::condition_capacity];
      Mask<R> quiet = running;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const R exponent =
            before.size[c] * after.size[c] / (before.variance[c] * convert<R>(-0.5 * launch.dt));
        const Mask<R> near = running && exponent > R(-23) && exponent <= R(0);
        const R bridge = split_exp(select(near, exponent, R(0)), R(0)).minus_one();
        const R odds = columns.load(odds_row(n)) * select(near, -bridge, R(1));
        columns.store(odds_row(n), odds);
        met[c] = (running && holds(c, after.size[c])) || (near && odds < R(1));
        quiet = quiet && !met[c] && !is_nan(after.size[c]);
      }
      if (!any(running && !quiet)) {
        return running;
      }
      First first;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const R a = before.size[c];
        first.offer(c, met[c], select(a > R(0), a / (a + abs(after.size[c])), R(0)));
      }
      const R outcome = unless_broken(running, after, x, first.outcome);
      const Wide<R> steps = Wide<R>(static_cast<double>(step)) + convert<Wide<R>>(first.share);
      columns.store_where(outcome != R(ok), time_row(n), steps * Wide<R>(launch.dt));
      columns.store_where(outcome != R(ok), status_row, outcome);
      return running && outcome == R(ok);
    }
  };
};

} // namespace shoal::kernel
