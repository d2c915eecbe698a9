// The integrator for fixed steps where each lane has a time and an end of its own. The last step is
// shortened to meet that end.
#pragma once

#include "kernels/integrate/fixed.hpp"
#include "kernels/integrate/lane_time.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits>
class PacedIntegrator {
public:
  R* x;

  // NOLINTNEXTLINE(*-member-init): begin_leg() finds the rate
  SHOAL_INLINE PacedIntegrator(System& system, R* x, const Columns<R>& columns,
                               const Launch& /*launch*/, const Limits& limits)
      : x(x), system_(system), columns_(columns), limits_(limits),
        time_(columns.template load<Wide<R>>(limits.row(EmbeddedPair::time_row)), limits.until()),
        status_(columns.load(status_row)), running_(status_ == R(ok)) {}

  [[nodiscard]] SHOAL_INLINE const auto& model() const { return base_of(system_); }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return time_.now(); }
  [[nodiscard]] SHOAL_INLINE Wide<R> time() const { return now().value(); }
  [[nodiscard]] SHOAL_INLINE Wide<R> time(i64 /*index*/) const { return time(); }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return running_; }
  [[nodiscard]] SHOAL_INLINE bool can_step() const { return any(running_); }

  SHOAL_INLINE void stop(R outcome) {
    status_ = select(outcome != R(ok), outcome, status_);
    running_ = status_ == R(ok);
  }

  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 /*index*/) {
    time_.begin_leg();
    with_past<R>(model(), [&](auto past) SHOAL_LAMBDA { past.begin_leg(running_); });
    if constexpr (Wanted != Output::state && !Stepper::iterates) {
      system_.drift(system_.at(time()), x, rate_);
    }
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 /*index*/, bool /*follows*/, Observer& observer) {
    const Moment<R> start = now();
    const auto step = Stepper::iterates ? time_.propose_iteration() : time_.propose(h_);
    const Mask<R> is_last = time_.is_last();
    R next[System::capacity];
    copy(system_, x, next);
    LaneTime<R> later = time_;
    later.advance(running_, step.h);
    take_recorded_step<Stepper>(system_, step, running_, later.now().value(), next,
                                [&](R* y)
                                    SHOAL_LAMBDA { take_fixed_step<Stepper>(system_, step, y); });
    const Mask<R> taken = running_ && all_finite(system_.model, next);
    if (any((running_ && !taken) || (taken && is_last))) {
      stop(select(taken, select(is_last, R(arrived), R(ok)),
                  select(running_, cause_of_failure(system_.model, step, x, next), R(ok))));
    }
    time_.advance(taken, step.h);
    if constexpr (Observer::output != Output::state) {
      R first_rate[System::capacity];
      if constexpr (!Stepper::iterates) {
        copy(system_, rate_, first_rate);
        system_.drift(system_.at(time()), next, rate_);
      }
      observer.after_step(
          *this, dense_step<R>({start, now(), step.h, x, next, Stepper::iterates ? x : first_rate,
                                Stepper::iterates ? x : rate_},
                               taken, [](const StepEnds<R>& ends) SHOAL_LAMBDA {
                                 return Stepper::interpolant(ends);
                               }));
    }
    SHOAL_UNROLL
    for (int i = 0, n = system_.size(); i < n; ++i) {
      x[i] = select(taken, next[i], x[i]);
    }
  }

  /// Iterates a map up to `most` times, as long as nothing happens to a running lane, and returns
  /// how often. The outcome is that of as many single steps, but no step pays for masks. The
  /// observer has
  ///   quiet_steps()                 how many each lane may take at the most
  ///   is_quiet(x)                   whether it need not see the step to x
  ///   after_quiet(lanes, count, range)
  template <class Observer>
  SHOAL_INLINE int take_quiet_steps(int most, Observer& observer) {
    if (count_reads(model()) > 0) {
      return 0;
    }
    const R allowed = smaller(time_.left() - R(1), observer.quiet_steps());
    if (any(running_ && allowed < convert<R>(most))) {
      const R own = select(running_, larger(allowed, R(0)), convert<R>(most));
      for (int i = 0; i < LaneTraits<R>::count; ++i) {
        most = static_cast<int>(smaller<Element<R>>(lane(own, i), most));
      }
    }
    R y[System::capacity];
    copy(system_, x, y);
    auto range = observer.range;
    Step<R, Wide<R>> step(time(), R(1));
    int count = 0;
    SHOAL_NO_UNROLL
    for (; count < most; ++count, step.start = step.start + step.length) {
      R next[System::capacity];
      copy(system_, y, next);
      take_fixed_step<Stepper>(system_, step, next);
      if (any(running_ && !(all_finite(system_.model, next) && observer.is_quiet(next)))) {
        break;
      }
      range.widen(system_.model, next);
      copy(system_, next, y);
    }
    if (count > 0) {
      SHOAL_UNROLL
      for (int i = 0, n = system_.size(); i < n; ++i) {
        x[i] = select(running_, y[i], x[i]);
      }
      const R steps = select(running_, convert<R>(count), R(0));
      time_.skip(steps);
      observer.after_quiet(running_, steps, range);
    }
    return count;
  }

  /// Saves the time and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    columns_.store(limits_.row(EmbeddedPair::time_row), time());
    columns_.store(status_row, status_);
    SHOAL_UNROLL
    for (int i = 0, n = system_.model.size(); i < n; ++i) {
      x[i] = flush_tiny(x[i]);
      columns_.store(state_row + i, x[i]);
    }
    return any(running_);
  }

private:
  System& system_;
  const Columns<R>& columns_;
  Limits limits_;
  LaneTime<R> time_;
  R h_ = keep_here(convert<R>(limits_.longest_step()));
  R status_;
  Mask<R> running_;
  R rate_[System::block_capacity]; ///< At x. Only dense steps use it.
};

} // namespace shoal::kernel
