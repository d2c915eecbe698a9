// Fixed steps for x' = f(t, x), and iteration of a map.
//
// On x' = lambda x with real lambda, a step of Heun's method multiplies x by at least 1/2 and one
// of RK4 by at least 0.27, and 0.27^16 = 8e-10. Euler's method and a map can multiply it by zero.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

struct Iteration : FixedStep {
  static constexpr bool iterates = true;
  static constexpr int order = 0;
  static constexpr int stages = 1;
  static constexpr int safe_steps = 1;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R next[System::capacity];
    system.drift(system.at(step.start), x, next);
    advance_from(system, step, next, x);
  }

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance_from(const System& system, const Step<R, Time>& /*step*/,
                                        R* next, R* x) {
    copy(system, next, x);
  }
};

struct Euler : FixedStep {
  static constexpr int order = 1;
  static constexpr int stages = 1;
  static constexpr int safe_steps = 1;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R rate[System::capacity];
    system.drift(system.at(step.start), x, rate);
    advance_from(system, step, rate, x);
  }

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance_from(const System& system, const Step<R, Time>& step, R* rate,
                                        R* x) {
    displace(system, x, step.h, rate, x);
  }
};

struct Heun : FixedStep {
  static constexpr int order = 2;
  static constexpr int stages = 2;
  static constexpr int safe_steps = 16;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R first[System::capacity];
    system.drift(system.at(step.start), x, first);
    advance_from(system, step, first, x);
  }

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance_from(const System& system, const Step<R, Time>& step, R* first,
                                        R* x) {
    R second[System::capacity];
    R trial[System::capacity];
    displace(system, x, step.h, first, trial);
    system.drift(system.at(step.time(1)), trial, second);
    add_to(system, second, first);
    displace(system, x, step.half, first, x);
  }
};

/// The slopes are summed before they meet x, so that a step rounds x only once.
struct Rk4 : FixedStep {
  static constexpr int order = 4;
  static constexpr int stages = 4;
  static constexpr int safe_steps = 16;

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance(const System& system, const Step<R, Time>& step, R* x) {
    R sum[System::capacity];
    system.drift(system.at(step.start), x, sum);
    advance_from(system, step, sum, x);
  }

  template <class System, class R, class Time>
  SHOAL_INLINE static void advance_from(const System& system, const Step<R, Time>& step, R* sum,
                                        R* x) {
    R slope[System::capacity];
    R trial[System::capacity];
    displace(system, x, step.half, sum, trial);

    const auto middle = system.at(step.time(0.5));
    system.drift(middle, trial, slope);
    displace(system, x, step.half, slope, trial);
    displace(system, sum, R(2), slope, sum);

    system.drift(middle, trial, slope);
    displace(system, x, step.h, slope, trial);
    displace(system, sum, R(2), slope, sum);

    system.drift(system.at(step.time(1)), trial, slope);
    add_to(system, slope, sum);
    displace(system, x, step.sixth, sum, x);
  }
};

} // namespace shoal::kernel
