// A state on its way through a slice: what every observer starts from.
#pragma once

#include "kernels/failure.hpp"

namespace shoal::kernel {

template <class Model, class Stepper, class R>
struct Trajectory {
  const Model& model;
  const Columns<R>& columns;
  double dt;
  R x[Model::capacity];

  SHOAL_INLINE Trajectory(const Model& model, const Columns<R>& columns, double dt)
      : model(model), columns(columns), dt(dt) {
    load(x);
  }

  /// Whether any lane has yet to fail.
  [[nodiscard]] SHOAL_INLINE bool alive() const { return any(columns.load(status_row) == R(ok)); }

  /// Takes one leg and returns alive().
  SHOAL_INLINE bool advance(i64 begin, i64 end) {
    take_steps<Stepper>(model, dt, begin, end, x);
    return finish_leg(begin, end);
  }

  /// Checks x, which has just taken these steps, and saves it. Returns alive().
  SHOAL_INLINE bool finish_leg(i64 begin, i64 end) {
    const R status = columns.load(status_row);
    const Mask<R> failed = status == R(ok) && !all_finite(model, x);
    if (any(failed)) {
      R before[Model::capacity];
      load(before);
      const R cause = diagnose<Stepper>(model, dt, begin, end, before);
      columns.store(status_row, select(failed, cause, status));
      // NaN costs a vector nothing, where huge values would take slow paths.
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        x[i] = select(failed, not_a_number<R>(), x[i]);
      }
    }
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      // Only at full legs, so that where an observer stops to look does not matter.
      x[i] = end % leg_steps == 0 ? flush_tiny(x[i]) : x[i];
      columns.store(state_row + i, x[i]);
    }
    return any(status == R(ok) && !failed);
  }

  /// Reads the state as it was after the last leg.
  SHOAL_INLINE void load(R* state) const {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      state[i] = columns.load(state_row + i);
    }
  }
};

} // namespace shoal::kernel
