// Records the state at given times.
#pragma once

#include "kernels/integrate/integrate.hpp"

namespace shoal::kernel {

struct Samples {
  static constexpr bool takes_noise = true;
  static constexpr bool takes_jumps = true;
  static constexpr bool takes_series = true;

  /// The launch's table holds two values per sample: its step, and the time from there to it.
  /// With adaptive steps, the step is 0.
  struct Settings {
    int first; ///< The samples to record,
    int last;
    int origin; ///< and the one that has the tile's first rows.
  };

  struct Rows {
    int variables;
    int delayed = 0; ///< Values that the outputs read. They follow the variables.

    /// With adaptive steps: how many samples a lane has recorded.
    [[nodiscard]] SHOAL_SHARED int recorded() const { return state_row + variables; }
    /// The first variable of the k-th sample in the tile.
    [[nodiscard]] SHOAL_SHARED int sample(int k) const {
      return recorded() + 1 + k * (variables + delayed);
    }
  };

  template <class Model>
  SHOAL_INLINE static Rows rows_of(const Model& model) {
    if constexpr (has_past<Model>) {
      return {model.size(), model.shown_reads()};
    }
    return {model.size()};
  }

  /// Calls `store(k, value)` for the delayed values of a sample.
  template <class Model, class Time, class R, class Store>
  SHOAL_INLINE static void read_delayed(const Model& model, Time time, const R* x, Store store) {
    with_past<R>(model, [&](auto past) SHOAL_LAMBDA {
      if (past.model.shown_reads() > 0) {
        R values[most_reads<Model>() + 1];
        past.model.show_reads(past.model.at(time), x, values);
        for (int k = 0; k < past.model.shown_reads(); ++k) {
          store(model.size() + k, unwrapped(model, past.model.variable_shown(k), values[k]));
        }
      }
    });
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if constexpr (is_direct<Stepper>) {
      integrate_chain(model, columns, launch,
                      Holder<Model, R>{{}, model, columns, launch, settings});
    } else if constexpr (Stepper::adaptive) {
      Interpolator<Model, R, Stepper::jumps> observer{{}, model, columns, launch, settings};
      observer.find_due_times();
      integrate_slice<Stepper>(model, columns, launch, observer);
    } else {
      stop_at_samples<Stepper>(model, columns, launch, settings);
    }
  }

  /// Fixed steps go to the last step before each sample, so that those between cost nothing more.
  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void stop_at_samples(const Model& model, const Columns<R>& columns,
                                           const Launch& launch, const Settings& settings) {
    const auto step_of = [&](int sample) SHOAL_LAMBDA {
      return static_cast<i64>(launch.table[2 * keep_late(sample)]);
    };
    SHOAL_NO_UNROLL
    for (int sample = settings.first; sample < settings.last; ++sample) {
      if (step_of(sample) < launch.begin) {
        continue;
      }
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) { // All samples together may outgrow a cache.
        columns.prefetch(rows_of(model).sample(sample - settings.origin) + i);
      }
      const i64 before = sample > 0 ? step_of(sample - 1) : 0;
      integrate<Stepper>(model, columns, launch, before > launch.begin ? before : launch.begin,
                         step_of(sample) < launch.end ? step_of(sample) : launch.end);
      if (step_of(sample) > launch.end) {
        return;
      }
      record<Stepper>(model, columns, launch, step_of(sample),
                      launch.table[2 * keep_late(sample) + 1],
                      rows_of(model).sample(static_cast<int>(keep_late(sample)) - settings.origin));
    }
  }

  /// A time between steps is reached by a short step aside, which the trajectory does not take.
  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void record(const Model& model, const Columns<R>& columns,
                                   const Launch& launch, i64 step, double remainder, i64 row) {
    R x[Model::capacity];
    load_state(model, columns, x);
    if constexpr (has_angles<Model>) {
      Turns(model, columns, R(0) == R(0)).take_off(x, false);
    }
    Wide<R> marks[Past<Model, R>::mark_size];
    with_past<R>(model, [&](auto past) SHOAL_LAMBDA { past.mark(marks); });
    if constexpr (!Stepper::stochastic) {
      if (remainder > 0) {
        step_aside<Stepper>(model, columns, launch, step, remainder, x);
      }
    }
    read_delayed(model, static_cast<double>(step) * launch.dt + remainder, x,
                 [&](int k, Wide<R> value) SHOAL_LAMBDA { columns.store(row + k, value); });
    with_past<R>(model, [&](auto past) SHOAL_LAMBDA { past.go_back(marks); });
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store(row + i, unwrapped(model, i, flush_tiny(x[i])));
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void step_aside(const Model& model, const Columns<R>& columns,
                                      const Launch& launch, i64 step, double length, R* x) {
    Plain<Model, R> system(model, columns, launch);
    if constexpr (has_switches<Model>) {
      Integrator<Stepper, Plain<Model, R>, R> path(system, x, columns, launch);
      Observer nobody;
      path.template begin_leg<Output::state>(step);
      path.step_between(path.time(step), path.time(step) + Wide<R>(length), nobody);
      columns.store(status_row, path.status());
    } else {
      Step<R> part(length);
      part.start = static_cast<double>(step) * launch.dt;
      take_fixed_step<Stepper>(system, part, x);
      check_finite(model, columns, launch, step, x);
    }
  }

  /// With adaptive steps. Samples after the last never come.
  SHOAL_INLINE static double time_of(const Launch& launch, const Settings& settings, int sample) {
    return sample < settings.last ? launch.table[2 * sample + 1] : infinity<double>();
  }

  /// A jump path moves among the columns as others end. Its samples are many, so they go straight
  /// to the column that it will return to.
  template <class Column>
  SHOAL_INLINE static Columns<double> home_of(const Launch& launch, Column column) {
    return {launch, static_cast<i64>(column(place_row))};
  }

  /// A chain keeps its state from one reaction to the next.
  template <class Model, class R>
  struct Holder : ChainObserver<R> {
    const Model& model;
    const Columns<R>& columns;
    const Launch& launch;
    const Settings& settings;
    Wide<R> origin = Wide<R>(0);
    Wide<R> next = Wide<R>(-1); ///< The time of each lane's next sample, once that is known,
    R due = R(0);               ///< and the same from the origin.

    SHOAL_INLINE void begin_leg(Mask<R> lanes, const R* /*x*/, Wide<R> time, R /*seen*/) {
      if (any(next < Wide<R>(0))) {
        const auto recorded = columns.template load<Wide<R>>(Rows{model.size()}.recorded());
        next = from_lanes<Wide<R>>([&](int index) SHOAL_LAMBDA {
          return time_of(launch, settings, static_cast<int>(lane(recorded, index)));
        });
      }
      origin = time;
      due = select(lanes, keep_here(convert<R>(next - origin)), infinity<R>());
    }

    SHOAL_INLINE void hold(const R* x, R end) {
      if (const Mask<R> passed = due < end; __builtin_expect(any(passed), 0)) {
        R state[Model::capacity];
        copy(model, x, state);
        record(passed, state, end);
      }
    }

    SHOAL_INLINE void end_leg(const R* x, R end, Mask<R> arrived) {
      hold(x, select(arrived, infinity<R>(), end));
    }

    SHOAL_OUTLINE void record(Mask<R> passed, const R* x, R end) {
      const Rows rows{model.size()};
      columns.each(passed, [&](int index, auto column) SHOAL_LAMBDA {
        const Columns<double> home = home_of(launch, column);
        auto sample = static_cast<int>(column(rows.recorded()));
        double time = 0;
        Element<R> offset = 0;
        SHOAL_NO_UNROLL
        do {
          SHOAL_UNROLL
          for (int i = 0; i < rows.variables; ++i) {
            home[rows.sample(sample - settings.origin) + i] = lane(x[i], index);
          }
          time = time_of(launch, settings, ++sample);
          offset = static_cast<Element<R>>(time - lane(origin, index));
        } while (offset < lane(end, index));
        column(rows.recorded()) = sample;
        set_lane(next, index, time);
        set_lane(due, index, offset);
      });
    }
  };

  /// Adaptive steps pass the samples, which are then read from the interpolant.
  template <class Model, class R, bool Jumps>
  struct Interpolator : Observer {
    static constexpr Output output = Output::dense;
    const Model& model;
    const Columns<R>& columns;
    const Launch& launch;
    const Settings& settings;
    Wide<R> due = Wide<R>(0); ///< The time of each lane's next sample.
    Alarm<R> alarm{};

    [[nodiscard]] SHOAL_INLINE Rows rows() const { return rows_of(model); }
    [[nodiscard]] SHOAL_INLINE double time_of(int sample) const {
      return Samples::time_of(launch, settings, sample);
    }

    SHOAL_INLINE void find_due_times() {
      columns.each(R(0) == R(0), [&](int index, auto column) SHOAL_LAMBDA {
        set_lane(due, index, time_of(static_cast<int>(column(rows().recorded()))));
      });
    }

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 /*index*/) {
      alarm.set(due, path.now());
    }

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& /*path*/, const Step& step) {
      Mask<R> passed = alarm.rings(step);
      if (!any(passed)) {
        return;
      }
      const auto curve = step.interpolant();
      do {
        R x[Model::capacity];
        step.state(model, curve, step.theta(due), x);
        read_delayed(model, smaller(due, step.end.value()), x,
                     [&](int k, Wide<R> value) SHOAL_LAMBDA {
                       columns.each(passed, [&](int index, auto column) SHOAL_LAMBDA {
                         const auto sample = static_cast<int>(column(rows().recorded()));
                         column(rows().sample(sample - settings.origin) + k) = lane(value, index);
                       });
                     });
        columns.each(passed, [&](int index, auto column) SHOAL_LAMBDA {
          const auto sample = static_cast<int>(column(rows().recorded())++);
          SHOAL_UNROLL
          for (int i = 0, n = model.size(); i < n; ++i) {
            const int row = rows().sample(sample - settings.origin) + i;
            (Jumps ? home_of(launch, column)[row] : column(row)) =
                is_angle(model, i) ? lane(unwrapped(model, i, x[i]), index)
                                   : flush_tiny(lane(x[i], index));
          }
          set_lane(due, index, time_of(sample + 1));
        });
        alarm.set(due, step.end);
        passed = alarm.rings(step);
      } while (any(passed));
    }
  };
};

} // namespace shoal::kernel
