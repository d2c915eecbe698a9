// A step as an observer of events sees it: with an interpolant, whichever stepper took it.
#pragma once

#include "kernels/integrate/observer.hpp"
#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

/// `interpolant()` gives a function from a variable's number to its curve. Making it may cost
/// further stages, so an observer asks only once a lane has an event.
template <class R, class MakeInterpolant>
struct DenseStep : StepEnds<R> {
  Mask<R> taken; ///< The lanes that took this step. The values of the others mean nothing.
  MakeInterpolant make_interpolant;

  [[nodiscard]] SHOAL_INLINE auto interpolant() const { return make_interpolant(*this); }

  template <class Model, class Interpolant>
  SHOAL_INLINE void state(const Model& model, const Interpolant& curve, R theta, R* x) const {
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      x[i] =
          model.is_map() ? this->to[i] : select(theta < R(1), curve(i).value(theta), this->to[i]);
    }
  }
};

template <class R, class MakeInterpolant>
SHOAL_INLINE DenseStep<R, MakeInterpolant> dense_step(const StepEnds<R>& ends, Mask<R> taken,
                                                      MakeInterpolant make_interpolant) {
  return {ends, taken, make_interpolant};
}

/// The stretch of a curve from `first` to `first + width`, against a theta of its own.
template <class Curve, class R>
struct CurvePiece {
  Curve whole;
  R first;
  R width;

  [[nodiscard]] SHOAL_INLINE R value(R theta) const {
    return whole.value(fma(theta, width, first));
  }
  [[nodiscard]] SHOAL_INLINE R slope(R theta) const {
    return width * whole.slope(fma(theta, width, first));
  }
};

/// Cuts a step into equal dense steps. `visit(piece)` returns the lanes that go on to the next.
template <int Pieces, class Model, class R, class Make, class Visit>
SHOAL_INLINE void for_each_piece(const Model& model, const DenseStep<R, Make>& step, Visit visit) {
  const auto whole = step.interpolant();
  const R width = convert<R>(1.0 / Pieces);
  const R per_time = R(1) / step.length();
  R from[Model::capacity];
  R to[Model::capacity];
  R first_rate[Model::capacity];
  R last_rate[Model::capacity];
  copy(model, step.from, to);
  copy(model, step.first_rate, last_rate);
  Mask<R> taken = step.taken;
  R theta(0);
  Moment<R> end = step.start;
  SHOAL_NO_UNROLL
  for (int left = Pieces; left > 0; --left) {
    const R first = theta;
    theta = theta + width;
    copy(model, to, from);
    copy(model, last_rate, first_rate);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      to[i] = left == 1 ? step.to[i] : whole(i).value(theta);
      last_rate[i] = left == 1 ? step.last_rate[i] : whole(i).slope(theta) * per_time;
    }
    const Moment<R> start = end;
    end = step.end;
    end.offset = left == 1 ? step.end.offset : fma(theta, step.length(), step.start.offset);
    const auto curve = [&](int i) SHOAL_LAMBDA {
      return CurvePiece<decltype(whole(i)), R>{whole(i), first, width};
    };
    taken =
        visit(dense_step<R>({start, end, width * step.h, from, to, first_rate, last_rate}, taken,
                            [&](const StepEnds<R>& /*ends*/) SHOAL_LAMBDA { return curve; }));
  }
}

/// Shows a step to an observer, in pieces if that looks for events. `goes_on()` gives the lanes
/// that it has not stopped.
template <class Stepper, class Path, class System, class Dense, class GoesOn, class Watcher>
SHOAL_INLINE void show_step(Path& path, const System& system, const Dense& step, GoesOn goes_on,
                            Watcher& observer) {
  if constexpr (Watcher::output == Output::events && Stepper::pieces > 1) {
    for_each_piece<Stepper::pieces>(system, step, [&](const auto& piece) SHOAL_LAMBDA {
      observer.after_step(path, piece);
      return piece.taken && goes_on();
    });
  } else if constexpr (Watcher::output == Output::events && Stepper::implicit) {
    // The slopes of two steps differ a little where they meet, so a turning point could fall
    // between them. A step that begins almost level is shown as beginning just before one.
    using R = decltype(plain_type_of(step.h));
    R first_rate[System::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = system.size(); i < n; ++i) {
      const R first = abs(step.first_rate[i]);
      first_rate[i] = select(R(64) * first < abs(step.last_rate[i]),
                             flip_sign(-first, step.last_rate[i]), step.first_rate[i]);
    }
    const auto whole = step.interpolant();
    StepEnds<R> ends = step;
    ends.first_rate = first_rate;
    observer.after_step(path, dense_step(ends, step.taken,
                                         [&](const auto& /*ends*/) SHOAL_LAMBDA { return whole; }));
  } else {
    observer.after_step(path, step);
  }
}

/// Widens a range by the turning points within a step, from Hermite's cubic. Between jumps, motion
/// is often so simple that one step spans a whole arc.
template <class Model, class R, class Make>
SHOAL_INLINE void widen_by_turns(const Model& model, const DenseStep<R, Make>& step,
                                 Range<Model::capacity, R>& range) {
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    const R first = step.first_rate[i];
    if (const Mask<R> turns = step.taken && first * step.last_rate[i] < R(0); any(turns)) {
      const R value = hermite<R>(step, i, R(0)).value(first / (first - step.last_rate[i]));
      range.low[i] = select(turns, smaller(value, range.low[i]), range.low[i]);
      range.high[i] = select(turns, larger(value, range.high[i]), range.high[i]);
    }
  }
}

} // namespace shoal::kernel
