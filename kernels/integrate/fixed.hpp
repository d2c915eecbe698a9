// The integrator for fixed steps. Step number k starts at k dt in every lane, from the launch's
// origin.
#pragma once

#include "kernels/delays/overlap.hpp"
#include "kernels/integrate/dense_step.hpp"
#include "kernels/jumps/layout.hpp"
#include "kernels/switching/layout.hpp"

namespace shoal::kernel {

/// Ends the lanes where x, which was last saved at step `saved`, is not finite. Such a lane leaves
/// that saved state in the integrator's rows, and -1 - saved as its status, for Diagnosis. False
/// once no lane is running.
template <class Model, class R>
SHOAL_INLINE bool check_finite(const Model& model, const Columns<R>& columns, const Launch& launch,
                               i64 saved, R* x) {
  const Mask<R> was_running = columns.load(status_row) == R(ok);
  const Mask<R> failed = was_running && !all_finite(model, x);
  if (any(failed)) {
    columns.store_where(failed, status_row, Wide<R>(static_cast<double>(-1 - saved)));
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns.store_where(failed, launch.layout.integrator(i, n), columns.load(state_row + i));
      // NaN costs a vector nothing, where huge values would take slow paths.
      x[i] = select(failed, not_a_number<R>(), x[i]);
      columns.store_where(failed, state_row + i, x[i]);
    }
  }
  return any(was_running && !failed);
}

template <class Stepper, class System, class R, class Time>
SHOAL_INLINE void advance_unconfined(const System& system, const Step<R, Time>& step, R* x) {
  system.template for_each_block<Stepper::stages>([&](const auto& block, int offset) SHOAL_LAMBDA {
    Stepper::advance(block, step, x + offset);
  });
}

template <class Stepper, class System, class R, class Time>
SHOAL_INLINE void take_fixed_step(const System& system, const Step<R, Time>& step, R* x) {
  advance_unconfined<Stepper>(system, step, x);
  system.confine(step.time(1), x);
}

/// Has `advance(x)` take a fixed step. With delays, these lanes record it up to the time `end`.
template <class Stepper, class System, class R, class Time, class Advance>
SHOAL_INLINE void take_recorded_step(const System& system, const Step<R, Time>& step, Mask<R> lanes,
                                     Time end, R* x, Advance advance) {
  if (count_reads(base_of(system)) == 0) {
    advance(x);
  }
  with_past<R>(base_of(system), [&](auto past) SHOAL_LAMBDA {
    R from[System::capacity];
    draft_fixed_step(past.model, step, Stepper::stages, system.size(), x, from, advance);
    past.commit(lanes, Wide<R>(end)); // The host has made room for all fixed steps.
    past.begin_step();
  });
}

/// Of a fixed step from x to y. The state has diverged if it is huge, or if the step set out to
/// multiply it a thousandfold.
template <class Model, class R>
SHOAL_INLINE R cause_of_failure(const Model& model, const Step<R, Wide<R>>& step, const R* x,
                                const R* y) {
  R rate[Model::capacity];
  model.drift(model.at(step.start), x, rate);
  R size(0);
  R change(0);
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    size = larger(abs(x[i]), size);
    change = larger(abs(y[i]), larger(abs(step.h * rate[i]), change));
  }
  return select(size > huge_state<R>() || change > R(1024) * size, R(diverged),
                R(not_a_number_status));
}

/// What an observer sees of a fixed step under Output::state.
struct NumberedStep {
  i64 index;
};

template <class Stepper, class System, class R>
class FixedIntegrator {
public:
  R* x;

  SHOAL_INLINE FixedIntegrator(System& system, R* x, const Columns<R>& columns,
                               const Launch& launch)
      : x(x), system_(system), columns_(columns), launch_(launch), step_(launch.dt),
        running_(columns.load(status_row) == R(ok)) {}

  [[nodiscard]] SHOAL_INLINE const auto& model() const { return base_of(system_); }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  [[nodiscard]] SHOAL_INLINE double time(i64 index) const {
    return static_cast<double>(index) * step_.length + launch_.origin;
  }
  /// Only dense steps keep these two.
  [[nodiscard]] SHOAL_INLINE const R* rate() const { return rate_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return now_; }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return running_; }
  /// A lane that has ended is carried along to the end of the leg, which saves a test per step.
  SHOAL_INLINE static bool can_step() { return true; }

  /// Ends the lanes whose outcome is not `ok`, with that status.
  SHOAL_INLINE void stop(R outcome) {
    if (any(outcome != R(ok))) {
      columns_.store_where(outcome != R(ok), status_row, outcome);
      running_ = running_ && outcome == R(ok);
    }
  }

  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 index) {
    running_ = columns_.load(status_row) == R(ok);
    with_past<R>(model(), [&](auto past) SHOAL_LAMBDA { past.begin_leg(running_); });
    note_few_individuals();
    if constexpr (Wanted != Output::state) {
      system_.drift(system_.at(time(index)), x, rate_);
      if constexpr (is_double<R>) {
        now_ = {R(time(index))};
      } else {
        now_ = {R(0), Wide<R>(static_cast<double>(index) + launch_.origin / step_.length),
                infinity<Wide<R>>(), step_.length};
      }
    }
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 index, bool follows, Observer& observer) {
    Step<R> step = step_;
    step.start = time(index);
    system_.begin_step(index, follows);
    if constexpr (Stepper::stochastic && has_step_events<BaseOf<System>>) {
      if (model().has_events()) {
        step_with_events(step, index, observer);
        return;
      }
    }
    if constexpr (Observer::output == Output::state) {
      record(step, index, x,
             [&](R* y) SHOAL_LAMBDA { take_fixed_step<Stepper>(system_, step, y); });
      observer.after_step(*this, NumberedStep{index});
    } else {
      R from[System::capacity];
      R first_rate[System::capacity];
      copy(system_, x, from);
      copy(system_, rate_, first_rate);
      record(step, index, x, [&](R* y) SHOAL_LAMBDA {
        if (count_reads(model()) > 0) { // It may be taken twice.
          copy(system_, first_rate, rate_);
        }
        Stepper::advance_from(system_, step, rate_, y);
        system_.confine(step.time(1), y);
      });
      system_.drift(system_.at(time(index + 1)), x, rate_);
      const Moment<R> start = now_;
      now_.offset = is_double<R> ? convert<R>(time(index + 1)) : now_.offset + R(1);
      observer.after_step(*this, dense_step<R>({start, now_, step_.h, from, x, first_rate, rate_},
                                               running_, [](const StepEnds<R>& ends) SHOAL_LAMBDA {
                                                 return Stepper::interpolant(ends);
                                               }));
    }
  }

  /// Checks and saves the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 begin, i64 end) {
    const auto& model = system_.model;
    const bool going = check_finite(model, columns_, launch_, begin, x);
    note_few_individuals();
    // Only at full legs, so that where an observer stops to look does not matter.
    if (end % leg_steps == 0) {
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        x[i] = flush_tiny(x[i]);
      }
    }
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      columns_.store(state_row + i, x[i]);
    }
    return going;
  }

private:
  template <class Advance>
  SHOAL_INLINE void record(const Step<R>& step, i64 index, R* y, Advance advance) const {
    take_recorded_step<Stepper>(system_, step, running_, time(index + 1), y, advance);
  }

  /// Where a diffusion stands in for reactions, the row before the stepper's marks the paths for
  /// which it is a poor one.
  SHOAL_INLINE void note_few_individuals() const {
    if constexpr (Stepper::stochastic && has_jump_traits<BaseOf<System>>) {
      const int n = model().size();
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        if (model().jump_traits(i) == (is_count | drives_rates)) {
          columns_.store_where(running_ && abs(x[i]) <= R(few_individuals),
                               launch_.layout.integrator(-1, n), R(1));
        }
      }
    }
  }

  /// With noise, events act at the end of a step. The observer sees the state before and after.
  template <class Observer>
  SHOAL_INLINE void step_with_events(const Step<R>& step, i64 index, Observer& observer) {
    R before[System::capacity];
    R after[System::capacity];
    copy(system_, x, before);
    copy(system_, x, after);
    record(step, index, after,
           [&](R* y) SHOAL_LAMBDA { advance_unconfined<Stepper>(system_, step, y); });
    // A threshold on a reflecting bound has to see the path before it is mirrored.
    const auto forcing = model().at(time(index + 1));
    model().template evaluate<Hybrid::reach>(forcing, after, before, x);
    model().confine(x);

    observer.after_step(*this, NumberedStep{index});
    model().template evaluate<Hybrid::fire>(forcing, x, before, after);
    copy(system_, after, x);
    observer.after_events(*this, NumberedStep{index});
  }

  System& system_;
  const Columns<R>& columns_;
  const Launch& launch_;
  Step<R> step_;
  Moment<R> now_{};
  Mask<R> running_;
  R rate_[System::block_capacity]; ///< At x. Only dense steps use it.
};

} // namespace shoal::kernel
