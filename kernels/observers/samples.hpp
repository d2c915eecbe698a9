// Records the state at given times.
#pragma once

#include "kernels/trajectory.hpp"

namespace shoal::kernel {

struct Samples {
  static constexpr bool takes_noise = true;

  /// The launch's table holds two values per sample: its step, and the time from there to it.
  struct Settings {
    int first; ///< The samples that lie within this slice.
    int last;
    int stored_from; ///< The sample that the tile's first sample rows hold.
  };

  SHOAL_SHARED static i64 sample_row(i64 sample, int variables) {
    return state_row + (sample + 1) * variables;
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    i64 step = launch.begin;
    SHOAL_NO_UNROLL
    for (int sample = settings.first; sample <= settings.last; ++sample) {
      const bool done = sample == settings.last;
      const i64 stop = done ? launch.end : static_cast<i64>(launch.table[2 * sample]);
      Trajectory<Model, Stepper, R>(model, columns, launch).advance(step, stop);
      step = stop;
      if (done) {
        return;
      }
      record<Stepper>(model, columns, launch, stop, launch.table[2 * sample + 1],
                      sample_row(sample - settings.stored_from, model.size()));
    }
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
