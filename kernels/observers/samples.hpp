// Records the state at given times.
#pragma once

#include "kernels/stride.hpp"

namespace shoal::kernel {

struct Samples {
  static constexpr bool takes_noise = true;

  /// The launch's table holds two values per sample: its step, and the time from there to it.
  /// With adaptive steps, the step is 0.
  struct Settings {
    int first; ///< The samples that the tile has rows for.
    int last;
  };

  /// With adaptive steps: how many samples a lane has recorded.
  SHOAL_SHARED static int recorded_row(int variables) { return state_row + variables; }
  SHOAL_SHARED static int sample_row(int sample, int variables) {
    return recorded_row(variables) + 1 + sample * variables;
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if constexpr (Stepper::adaptive) {
      interpolate<Stepper>(model, columns, launch, settings);
    } else {
      const auto step_of = [&](int sample) SHOAL_LAMBDA {
        return static_cast<i64>(launch.table[2 * keep_late(sample)]);
      };
      SHOAL_NO_UNROLL
      for (int sample = settings.first; sample < settings.last; ++sample) {
        if (step_of(sample) < launch.begin) {
          continue;
        }
        const i64 before = sample > 0 ? step_of(sample - 1) : 0;
        Trajectory<Model, Stepper, R>(model, columns, launch)
            .advance(before > launch.begin ? before : launch.begin,
                     step_of(sample) < launch.end ? step_of(sample) : launch.end);
        if (step_of(sample) > launch.end) {
          return;
        }
        record<Stepper>(
            model, columns, launch, step_of(sample), launch.table[2 * keep_late(sample) + 1],
            sample_row(static_cast<int>(keep_late(sample)) - settings.first, model.size()));
      }
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void interpolate(const Model& model, const Columns<R>& columns,
                                       const Launch& launch, const Settings& settings) {
    const int n = model.size();
    const auto time_of = [&](int sample) SHOAL_LAMBDA {
      return sample < settings.last ? launch.table[2 * sample + 1] : infinity<double>();
    };
    Wide<R> due(0);
    columns.each(R(0) == R(0), [&](int index, auto column) SHOAL_LAMBDA {
      set_lane(due, index, time_of(static_cast<int>(column(recorded_row(n)))));
    });
    march<Stepper>(model, columns, launch, [&](const auto& stride, Mask<R> taken) SHOAL_LAMBDA {
      while (any(taken && narrow<R>(due <= stride.end))) {
        R x[Model::capacity];
        stride.state(model, stride.share(due), x);
        columns.each(
            taken && narrow<R>(due <= stride.end), [&](int index, auto column) SHOAL_LAMBDA {
              const auto sample = static_cast<int>(column(recorded_row(n))++);
              SHOAL_UNROLL
              for (int i = 0; i < n; ++i) {
                column(sample_row(sample - settings.first, n) + i) = flush_tiny(lane(x[i], index));
              }
              set_lane(due, index, time_of(sample + 1));
            });
      }
      return R(ok);
    });
  }

  /// A time between steps is reached by a short step aside, which the trajectory does not take.
  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void record(const Model& model, const Columns<R>& columns,
                                   const Launch& launch, i64 step, double remainder, i64 row) {
    Trajectory<Model, Stepper, R> aside(model, columns, launch);
    if constexpr (!Stepper::stochastic) {
      if (remainder > 0) {
        Step<R> part(remainder);
        part.start = static_cast<double>(step) * launch.dt;
        Stepper::advance(model, part, aside.x);
        model.confine(aside.x);
        aside.check(step);
      }
    }
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store(row + i, flush_tiny(aside.x[i]));
    }
  }
};

} // namespace shoal::kernel
