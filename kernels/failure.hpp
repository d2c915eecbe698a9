// Tells a trajectory that ran off to infinity from one that left its equations' domain. Both end
// as NaN, since inf - inf is one, so the failed leg is run again and watched stage by stage.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/steppers/deterministic.hpp"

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

/// A model that notes the first thing to go wrong with what enters or leaves it.
template <class Model, class R>
struct Watched {
  static constexpr int capacity = Model::capacity;
  const Model& model;
  R& status;

  [[nodiscard]] SHOAL_INLINE int size() const { return model.size(); }
  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    return model.at(t);
  }

  template <class Forcing>
  SHOAL_OUTLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
    model.drift(forcing, x, rate);
    inspect(x);
    inspect(rate);
  }

  SHOAL_INLINE void inspect(const R* values) const {
    // Past this size a low power overflows, and the NaN that follows is part of the divergence.
    const R huge = by_precision<R>(1e75, 1e12);
    R largest(0);
    for (int i = 0; i < size(); ++i) {
      largest = select(abs(values[i]) > largest, abs(values[i]), largest);
    }
    const R finding = select(all_finite(model, values), R(ok), R(not_a_number_status));
    status = select(status == R(ok), select(largest > huge, R(diverged), finding), status);
  }
};

/// Why the steps from `begin` to `end` fail, in the lanes where they do. Overwrites x.
template <class Stepper, class Model, class R>
SHOAL_OUTLINE R diagnose(const Model& model, double dt, i64 begin, i64 end, R* x) {
  R status(ok);
  const Watched<Model, R> watched{model, status};
  take_steps<Stepper>(watched, dt, begin, end, x);
  watched.inspect(x);
  return select(status == R(ok), R(not_a_number_status), status);
}

} // namespace shoal::kernel
