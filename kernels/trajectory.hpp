// A state on its way through a slice: what every observer starts from.
#pragma once

#include "kernels/walker.hpp"

namespace shoal::kernel {

template <class System, class R>
SHOAL_INLINE Mask<R> all_finite(const System& system, const R* x) {
  R poison(0); // 0 * x is NaN unless x is finite
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    poison = fma(x[i], R(0), poison);
  }
  return poison == R(0);
}

/// A trajectory that fails leaves its last good state in these rows, and -1 minus that state's
/// step as its status. Diagnosis takes it from there.
SHOAL_INLINE i64 last_good_row(const Launch& launch, int variables) {
  return keep_late(launch.coefficient_row) - variables;
}

template <class Model, class Stepper, class R>
struct Trajectory {
  const Model& model;
  const Columns<R>& columns;
  const Launch& launch;
  R x[Model::capacity];

  SHOAL_INLINE Trajectory(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model(model), columns(columns), launch(launch) {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      x[i] = columns.load(state_row + i);
    }
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return columns.load(status_row) == R(ok); }

  /// Takes the steps from `begin` to `end`, or as many as any lane survives.
  SHOAL_INLINE void advance(i64 begin, i64 end) {
    Walker<Stepper, Model, R> walker(model, columns, launch);
    SHOAL_NO_UNROLL
    for (bool going = any(running()); going && begin < end;) {
      const i64 stop = end_of_leg(begin, end);
      walker.walk(begin, stop, x);
      going = finish_leg(begin, stop);
      begin = stop;
    }
  }

  /// Checks and saves x, which has just taken these steps. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 begin, i64 end) {
    const bool going = check(begin);
    // Only at full legs, so that where an observer stops to look does not matter.
    if (end % leg_steps == 0) {
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        x[i] = flush_tiny(x[i]);
      }
    }
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store(state_row + i, x[i]);
    }
    return going;
  }

  /// Ends the lanes where x, which was last saved at step `saved`, is not finite.
  SHOAL_INLINE bool check(i64 saved) {
    const Mask<R> was_running = running();
    const Mask<R> failed = was_running && !all_finite(model, x);
    if (any(failed)) {
      columns.store_where(failed, status_row, Wide<R>(static_cast<double>(-1 - saved)));
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        columns.store_where(failed, last_good_row(launch, n) + i, columns.load(state_row + i));
        // NaN costs a vector nothing, where huge values would take slow paths.
        x[i] = select(failed, not_a_number<R>(), x[i]);
        columns.store_where(failed, state_row + i, x[i]);
      }
    }
    return any(was_running && !failed);
  }
};

} // namespace shoal::kernel
