// Fixed steps for x' = f(t, x), and iteration of a map.
//
// A stepper sees a system: `capacity` and `size()`, `at(t)` for the terms that depend on time
// alone, and `drift(forcing, x, rate)`. A model is one; so is a model with its tangent vectors.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// One step's place in time. Time is index * dt, never a running sum, and always double.
template <class R, class Time = double>
struct Step {
  Time start;
  Time length;
  R h; ///< The length in the working precision, with the fractions that steppers use.
  R half;
  R sixth;

  SHOAL_INLINE explicit Step(Time dt)
      : start(0), length(dt), h(convert<R>(dt)), half(convert<R>(dt * Time(0.5))),
        sixth(convert<R>(dt * Time(1.0 / 6))) {}

  [[nodiscard]] SHOAL_INLINE Time time(double fraction) const {
    return start + Time(fraction) * length;
  }
};

/// out = x + h * rate
template <class System, class R>
SHOAL_INLINE void displace(const System& system, const R* x, R h, const R* rate, R* out) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    out[i] = fma(h, rate[i], x[i]);
  }
}

template <class System, class R>
SHOAL_INLINE void copy(const System& system, const R* from, R* to) {
  SHOAL_UNROLL
  for (int i = 0, n = system.size(); i < n; ++i) {
    to[i] = from[i];
  }
}

struct FixedStep {
  static constexpr bool stochastic = false;
  static constexpr bool adaptive = false;
};

// `gentle` says that one stable step cannot crush a direction. For real h * lambda, Heun's method
// shrinks it to 1/2 at the least and RK4 to 0.27, where Euler's method and maps can reach zero.

struct Iteration : FixedStep {
  static constexpr int stages = 1;
  static constexpr bool gentle = false;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R next[System::capacity];
    system.drift(system.at(step.start), x, next);
    copy(system, next, x);
  }
};

struct Euler : FixedStep {
  static constexpr int stages = 1;
  static constexpr bool gentle = false;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R rate[System::capacity];
    system.drift(system.at(step.start), x, rate);
    displace(system, x, step.h, rate, x);
  }
};

struct Heun : FixedStep {
  static constexpr int stages = 2;
  static constexpr bool gentle = true;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R first[System::capacity];
    R second[System::capacity];
    R trial[System::capacity];
    system.drift(system.at(step.start), x, first);
    displace(system, x, step.h, first, trial);
    system.drift(system.at(step.time(1)), trial, second);
    displace(system, first, R(1), second, first);
    displace(system, x, step.half, first, x);
  }
};

/// The slopes are summed before they meet x, so that a step rounds x only once.
struct Rk4 : FixedStep {
  static constexpr int stages = 4;
  static constexpr bool gentle = true;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R sum[System::capacity];
    R slope[System::capacity];
    R trial[System::capacity];
    system.drift(system.at(step.start), x, sum);
    displace(system, x, step.half, sum, trial);

    const auto middle = system.at(step.time(0.5));
    system.drift(middle, trial, slope);
    displace(system, x, step.half, slope, trial);
    displace(system, sum, R(2), slope, sum);

    system.drift(middle, trial, slope);
    displace(system, x, step.h, slope, trial);
    displace(system, sum, R(2), slope, sum);

    system.drift(system.at(step.time(1)), trial, slope);
    displace(system, sum, R(1), slope, sum);
    displace(system, x, step.sixth, sum, x);
  }
};

} // namespace shoal::kernel
