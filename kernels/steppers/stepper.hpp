// What all steppers share. docs/contributing.md says how to add one.
//
// A stepper sees one block of a system: `capacity` and `size()`, `at(t)` for the terms that depend
// on time alone, and `drift(forcing, x, rate)`. Every stepper states:
//   order       of its error at a fixed time
//   stages      calls of `drift` that a step needs
//   safe_steps  stable steps after which the most strongly damped direction still has digits to
//               spare in double precision; tangent vectors are made orthogonal that often
#pragma once

#include "kernels/steppers/moment.hpp"
#include "kernels/systems/state.hpp"

namespace shoal::kernel {

/// One step's place in time. Only the terms that depend on time use the doubles.
template <class R, class Time = double>
struct Step {
  Time start;
  Time length;
  R h; ///< The length in the working precision, with the fractions that steppers use.
  R half;
  R sixth;

  SHOAL_INLINE explicit Step(Time dt)
      : start(0), length(dt), h(keep_here(convert<R>(dt))),
        half(keep_here(convert<R>(dt * Time(0.5)))),
        sixth(keep_here(convert<R>(dt * Time(1.0 / 6)))) {}
  SHOAL_INLINE Step(Time start, R h)
      : start(start), length(convert<Time>(h)), h(h), half(h * R(0.5)),
        sixth(h * convert<R>(1.0 / 6)) {}

  [[nodiscard]] SHOAL_INLINE Time time(double fraction) const {
    return start + Time(fraction) * length;
  }
};

/// The time, the state and its rate at both ends of a step.
template <class R>
struct StepEnds {
  Moment<R> start;
  Moment<R> end;
  R h;
  const R* from;
  const R* to;
  const R* first_rate;
  const R* last_rate;

  [[nodiscard]] SHOAL_INLINE R length() const {
    return is_double<R> ? end.offset - start.offset : h;
  }
  /// theta runs from 0 at the start to 1 at the end.
  [[nodiscard]] SHOAL_INLINE Wide<R> time(R theta) const {
    return fma(convert<Wide<R>>(theta), end.value() - start.value(), start.value());
  }
  [[nodiscard]] SHOAL_INLINE R theta(Wide<R> time) const {
    const Wide<R> first = start.value();
    const Wide<R> last = end.value();
    return convert<R>(select(time < last, (time - first) / (last - first), Wide<R>(1)));
  }
};

/// One variable within a step, as a polynomial in theta.
template <class R>
struct Quartic {
  R c0, c1, c2, c3, c4;

  [[nodiscard]] SHOAL_INLINE R value(R theta) const {
    return fma(fma(fma(fma(c4, theta, c3), theta, c2), theta, c1), theta, c0);
  }
  [[nodiscard]] SHOAL_INLINE R slope(R theta) const {
    return fma(fma(fma(R(4) * c4, theta, R(3) * c3), theta, c2 + c2), theta, c1);
  }
};

/// Hermite's cubic through the values and rates at both ends, plus q theta^2 (1 - theta)^2.
template <class R>
SHOAL_INLINE Quartic<R> hermite(const StepEnds<R>& ends, int i, R q) {
  const R h = ends.length();
  const R rise = ends.to[i] - ends.from[i];
  const R a = fma(h, ends.first_rate[i], -rise);
  const R b = fma(-h, ends.last_rate[i], rise);
  return {ends.from[i], h * ends.first_rate[i], fma(R(-2), a, b) + q, fma(R(-2), q, a - b), q};
}

/// The base of a stepper with `advance(block, step, x)`, and `advance_from(block, step, rate, x)`
/// for a known rate at x, which it may overwrite.
struct FixedStep {
  static constexpr bool adaptive = false;
  static constexpr bool implicit = false;
  static constexpr bool expands = false;
  static constexpr bool hands_over = false;
  static constexpr bool stochastic = false;
  static constexpr bool iterates = false;
  static constexpr bool jumps = false;
  static constexpr int pieces = 1;
  static constexpr int terms = 5;

  /// A trajectory that fails leaves its last finite state.
  SHOAL_SHARED static int kept_rows(int variables) { return variables; }

  /// Gives variable i's curve, which has `value(theta)` and `slope(theta)`.
  template <class R>
  SHOAL_INLINE static auto interpolant(const StepEnds<R>& ends) {
    return [&ends](int i) SHOAL_LAMBDA { return hermite(ends, i, R(0)); };
  }
};

/// The slopes of a Runge-Kutta step, by stage and variable.
template <int Stages, int Capacity, class R>
struct Slopes {
  R k[Stages][Capacity];

  /// The sum of variable i's first slopes with these weights. A weight of 0 costs nothing.
  template <class... Rest>
  [[nodiscard]] SHOAL_INLINE R sum(int i, double first, Rest... rest) const {
    R total = convert<R>(first) * k[0][i];
    int stage = 0;
    ((++stage, total = rest == 0 ? total : fma(convert<R>(rest), k[stage][i], total)), ...);
    return total;
  }
};

/// The base of a stepper whose step is chosen from an estimate of its error. It has
///   attempt(block, step, x, slopes, y)  takes the slope at x in the first stage; leaves the result
///                                       in y, and the slope there in the last stage
///   error(slopes, i)                    per unit of time; the step's is of order h^order
///   interpolant(block, ends, slopes)    as for a fixed step
struct EmbeddedPair {
  static constexpr bool adaptive = true;
  /// If so, it steps the blocks of kernels/implicit, and finds the slope at x itself.
  static constexpr bool implicit = false;
  /// If so, it has a series in place of stages. See taylor.hpp.
  static constexpr bool expands = false;
  /// Whether it can leave the trajectories that prove stiff to the implicit method.
  static constexpr bool hands_over = false;
  static constexpr bool stochastic = false;
  static constexpr bool iterates = false;
  static constexpr bool jumps = false;
  /// An event that comes and goes within a step is missed, so a method with long steps has them
  /// searched in several pieces.
  static constexpr int pieces = 1;
  /// Of the interpolant's polynomial. A curve that is no Quartic gives them by `expand(terms)`.
  static constexpr int terms = 5;

  /// What the step controller keeps from one slice to the next.
  enum Row { time_row, step_row, error_ratio_row, attempts_row, stiffness_row, row_count };
  SHOAL_SHARED static int kept_rows(int /*variables*/) { return row_count; }

  /// One row of a Butcher tableau: y = x + h (a_1 k_1 + ... + a_s k_s), and k_(s+1) = f(y).
  template <class Block, class Forcing, class R, class Store, class... Weights>
  SHOAL_INLINE static void stage(const Block& block, const Forcing& forcing, R h, const R* x,
                                 Store& slopes, R* y, Weights... weights) {
    SHOAL_UNROLL
    for (int i = 0, n = block.size(); i < n; ++i) {
      y[i] = fma(h, slopes.sum(i, weights...), x[i]);
    }
    block.drift(forcing, y, slopes.k[sizeof...(weights)]);
  }
};

} // namespace shoal::kernel
