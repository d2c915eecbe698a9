// Takes numbered steps of a system: sets the time, draws the noise and applies the bounds.
#pragma once

#include "kernels/random/noise.hpp"
#include "kernels/steppers/deterministic.hpp"

namespace shoal::kernel {

/// A system whose forcing also holds the white noise of one step.
template <class System, class R>
struct Driven {
  static constexpr int capacity = System::capacity;
  const System& system;
  const R* white;

  [[nodiscard]] SHOAL_INLINE int size() const { return system.size(); }
  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    auto forcing = system.at(t);
    forcing.white = white;
    return forcing;
  }
  template <class Forcing>
  SHOAL_INLINE void drift(const Forcing& forcing, const R* x, R* rate) const {
    system.drift(forcing, x, rate);
  }
};

template <class Stepper, class System, class R>
class Walker {
public:
  SHOAL_INLINE Walker(const System& system, const Columns<R>& columns, const Launch& launch)
      : system_(system), step_(launch.dt), noise_(columns, launch) {}

  /// `follows` says that the last call was for the step before.
  SHOAL_INLINE void take(i64 index, bool follows, R* x) {
    step_.start = static_cast<double>(index) * step_.length;
    if constexpr (Stepper::stochastic) {
      const Driven<System, R> driven{system_, noise_.draw(system_.processes(), index, follows)};
      Stepper::advance(driven, step_, x);
    } else {
      Stepper::advance(system_, step_, x);
    }
    system_.confine(x);
  }

  /// Takes the steps from `begin` up to `end`, a leg at most.
  SHOAL_INLINE void walk(i64 begin, i64 end, R* x) {
    i64 index = begin;
    SHOAL_NO_UNROLL
    for (int left = static_cast<int>(end - begin); left > 0; --left, ++index) {
      take(index, index > begin, x);
    }
  }

private:
  const System& system_;
  Step<R> step_;
  WhiteNoise<Stepper::stochastic ? System::process_capacity : 0, R> noise_;
};

} // namespace shoal::kernel
