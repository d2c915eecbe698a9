// Ends a path when one of the model's conditions first holds.
//
// A noisy path can also cross the zero of an event function and come back within one step. A
// Brownian bridge from the value a to the value b, with variance v h, does so with probability
// p = exp(-2 a b/(v h)) (Gobet, Stoch. Process. Appl. 87 (2000) 167). In place of one random number
// per step, a path draws one uniform u, and ends when the product of all 1 - p falls below it.
// A noisy map has nothing between its iterates, and ends at the first that meets a condition.
// Nor has a chain of reactions anything between its jumps.
#pragma once

#include "kernels/integrate/events.hpp"
#include "kernels/integrate/integrate.hpp"

namespace shoal::kernel {

struct Passage {
  static constexpr bool takes_noise = true;
  static constexpr bool takes_jumps = true;
  static constexpr bool takes_series = true;

  struct Settings {
    enum Phase { settling, starting, watching }; ///< Starting draws u, and takes no step.
    Phase phase;
  };

  struct Rows {
    int variables;

    [[nodiscard]] SHOAL_SHARED int time() const { return state_row + variables; }
    /// The product of all 1 - p, over u.
    [[nodiscard]] SHOAL_SHARED int odds() const { return time() + 1; }
    [[nodiscard]] SHOAL_SHARED int count() const { return odds() + 1; }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    const Conditions<Model, R> conditions{model, columns, launch};
    const bool is_watching = settings.phase == Settings::watching;
    if (settings.phase == Settings::starting) {
      conditions.template start<Stepper>();
      // NOLINTNEXTLINE(bugprone-branch-clone): each branch has an observer of another type
    } else if constexpr (is_direct<Stepper>) {
      integrate_chain(model, columns, launch,
                      ChainWatch<Model, R>{{}, conditions, R(is_watching ? 0 : 1) > R(0)});
    } else if constexpr (Stepper::stochastic && Stepper::iterates) {
      integrate_slice<Stepper>(model, columns, launch,
                               IterateWatch<Model, R>{{}, conditions, is_watching});
    } else if constexpr (Stepper::stochastic) {
      integrate_slice<Stepper>(model, columns, launch,
                               NoisyWatch<Model, R>{{}, conditions, is_watching});
    } else {
      integrate_slice<Stepper>(model, columns, launch,
                               SmoothWatch<Model, R>{{}, conditions, is_watching});
    }
  }

  /// The condition that is met first within a step.
  template <class R>
  struct First {
    R theta = R(2);
    R outcome = R(ok);

    SHOAL_INLINE void offer(int c, Mask<R> met, R at) {
      met = met && at < theta;
      theta = select(met, at, theta);
      outcome = select(met, R(static_cast<Element<R>>(first_outcome + c)), outcome);
    }
  };

  template <class Model, class R>
  struct Conditions {
    const Model& model;
    const Columns<R>& columns;
    const Launch& launch;

    [[nodiscard]] SHOAL_INLINE Rows rows() const { return {model.size()}; }

    [[nodiscard]] SHOAL_INLINE Mask<R> holds(int c, R value) const {
      return model.is_strict(c) ? value < R(0) : value <= R(0);
    }

    /// A condition that cannot be evaluated fails its path. If the state is to blame, the check
    /// after the leg finds the cause.
    SHOAL_INLINE R unless_broken(Mask<R> running, const Events<Model, R>& now, const R* x,
                                 R outcome) const {
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const Mask<R> broken =
            running && outcome == R(ok) && is_nan(now.value[c]) && all_finite(model, x);
        outcome = select(broken, R(not_a_number_status), outcome);
      }
      return outcome;
    }

    /// The outcome of the lanes in which a condition holds at this time, which is noted.
    SHOAL_INLINE R meet(Mask<R> lanes, const Events<Model, R>& now, Wide<R> time) const {
      First<R> first;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        first.offer(c, lanes && holds(c, now.value[c]), R(0));
      }
      if (any(first.outcome != R(ok))) {
        columns.store_where(first.outcome != R(ok), rows().time(), time);
      }
      return first.outcome;
    }

    template <class Stepper>
    SHOAL_OUTLINE void start() const {
      R x[Model::capacity];
      load_state(model, columns, x);
      const R status = columns.load(status_row);
      const R outcome = meet(status == R(ok) || status == R(arrived),
                             events_at(model, launch.until, x), Wide<R>(launch.until));
      columns.store_where(outcome != R(ok), status_row, outcome);
      if constexpr (Stepper::stochastic && !Stepper::iterates) {
        const R u = RandomStream<R>(columns, launch.seed).spare_uniform(launch.begin);
        columns.store(rows().odds(), R(1) / u);
      }
      if constexpr (Stepper::jumps) {
        restart_path<is_direct<Stepper>>(columns, launch);
      }
    }

    /// Ends the lanes that met a condition in this noisy step, and returns the others.
    SHOAL_STEP Mask<R> examine(i64 step, Mask<R> running, const R* x,
                               const Events<Model, R>& before,
                               const Events<Model, R>& after) const {
      Mask<R> met[Model::condition_capacity];
      Mask<R> quiet = running;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const R exponent =
            before.value[c] * after.value[c] / (before.variance[c] * convert<R>(-0.5 * launch.dt));
        const Mask<R> near = running && exponent > R(least_exponent) && exponent <= R(0);
        const R bridge = split_exp(select(near, exponent, R(0)), R(0)).minus_one();
        const R odds = columns.load(rows().odds()) * select(near, -bridge, R(1));
        columns.store(rows().odds(), odds);
        met[c] = (running && holds(c, after.value[c])) || (near && odds < R(1));
        quiet = quiet && !met[c] && !is_nan(after.value[c]);
      }
      if (!any(running && !quiet)) {
        return running;
      }
      First<R> first;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const R a = before.value[c];
        first.offer(c, met[c], select(a > R(0), a / (a + abs(after.value[c])), R(0)));
      }
      const R outcome = unless_broken(running, after, x, first.outcome);
      const Wide<R> steps = Wide<R>(static_cast<double>(step)) + convert<Wide<R>>(first.theta);
      columns.store_where(outcome != R(ok), rows().time(), steps * Wide<R>(launch.dt));
      columns.store_where(outcome != R(ok), status_row, outcome);
      return running && outcome == R(ok);
    }
  };

  /// e^-23 is 1e-10, about the smallest u. A smaller p is taken as zero.
  static constexpr int least_exponent = -23;

  /// Finds the time of an event on the interpolant.
  template <class Model, class R>
  struct SmoothWatch : Observer {
    static constexpr Output output = Output::events;
    const Conditions<Model, R>& conditions;
    bool is_watching;

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& path, const Step& step) const {
      if (!is_watching) {
        return;
      }
      const Model& model = conditions.model;
      const EventSearch<Model, Step, R> search(model, step);
      First<R> first;
      SHOAL_UNROLL
      for (int c = 0, count = model.conditions(); c < count; ++c) {
        const R theta = search.locate(c, R(0) > R(0), conditions.holds(c, search.after.value[c]));
        first.offer(c, step.taken, theta);
      }
      if (any(first.outcome != R(ok))) {
        conditions.columns.store_where(first.outcome != R(ok), conditions.rows().time(),
                                       step.time(first.theta));
      }
      path.stop(conditions.unless_broken(step.taken, search.after, step.to, first.outcome));
    }

    template <class Path>
    SHOAL_INLINE void after_jump(Path& path, const Jump<R>& jump) const {
      if (is_watching) {
        path.stop(conditions.meet(jump.lanes && path.running(),
                                  events_at(conditions.model, jump.time, jump.to), jump.time));
      }
    }
  };

  /// Tests each state of a chain.
  template <class Model, class R>
  struct ChainWatch : ChainObserver<R> {
    const Conditions<Model, R>& conditions;
    Mask<R> is_settling;

    [[nodiscard]] SHOAL_INLINE Mask<R> lets_pass(Mask<R> lanes, const R* x) const {
      const auto now = events_at(conditions.model, 0.0, x);
      SHOAL_UNROLL
      for (int c = 0, count = conditions.model.conditions(); c < count; ++c) {
        lanes = lanes && (is_settling || (conditions.model.is_strict(c) ? now.value[c] >= R(0)
                                                                        : now.value[c] > R(0)));
      }
      return lanes;
    }

    [[nodiscard]] SHOAL_INLINE R outcome(Mask<R> lanes, const R* x, Wide<R> time) const {
      const auto now = events_at(conditions.model, 0.0, x);
      lanes = lanes && !is_settling;
      return conditions.unless_broken(lanes, now, x, conditions.meet(lanes, now, time));
    }
  };

  /// Tests each iterate of a noisy map.
  template <class Model, class R>
  struct IterateWatch : Observer {
    const Conditions<Model, R>& conditions;
    bool is_watching;

    template <class Path>
    SHOAL_INLINE void after_step(Path& path, NumberedStep step) const {
      if (is_watching) {
        const double time = path.time(step.index + 1);
        const auto now = events_at(conditions.model, time, path.x);
        const R outcome = conditions.meet(path.running(), now, Wide<R>(time));
        path.stop(conditions.unless_broken(path.running(), now, path.x, outcome));
      }
    }
  };

  /// Examines a step only if p is above e^least_exponent in some lane, which takes no division.
  template <class Model, class R>
  struct NoisyWatch : Observer {
    const Conditions<Model, R>& conditions;
    bool is_watching;
    R reach = keep_here(convert<R>(-0.5 * least_exponent * conditions.launch.dt));
    Mask<R> watched{};
    Events<Model, R> before{};

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 index) {
      watched = path.running() && R(is_watching ? 1 : 0) > R(0);
      before = events_at(conditions.model, time(index), path.x);
    }

    template <class Path>
    SHOAL_INLINE void after_step(Path& path, NumberedStep step) {
      const auto after = events_at(conditions.model, time(step.index + 1), path.x);
      Mask<R> clear = watched;
      SHOAL_UNROLL
      for (int c = 0, count = conditions.model.conditions(); c < count; ++c) {
        clear = clear && before.value[c] * after.value[c] > reach * before.variance[c];
      }
      if (any(watched && !clear)) {
        watched = conditions.examine(step.index, watched, path.x, before, after);
      }
      before = after;
    }

    template <class Path>
    SHOAL_INLINE void after_events(Path& path, NumberedStep step) {
      before = events_at(conditions.model, time(step.index + 1), path.x);
      const R outcome = conditions.meet(watched, before, Wide<R>(time(step.index + 1)));
      if (any(outcome != R(ok))) {
        conditions.columns.store_where(outcome != R(ok), status_row, outcome);
        watched = watched && outcome == R(ok);
      }
    }

    [[nodiscard]] SHOAL_INLINE double time(i64 index) const {
      return static_cast<double>(index) * conditions.launch.dt;
    }
  };
};

} // namespace shoal::kernel
