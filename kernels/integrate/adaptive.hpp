// The integrator for an embedded pair. Its steps are attempts, which some lanes accept and others
// reject.
#pragma once

#include "kernels/integrate/controlled.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits = SharedLimits>
class AdaptiveIntegrator : public ControlledIntegrator<Stepper, System, R, Limits> {
  using Base = ControlledIntegrator<Stepper, System, R, Limits>;
  using Base::controller_;
  using Base::rate_;
  using Base::system_;
  using Base::tolerance_;

public:
  using Base::model;
  using Base::now;
  using Base::running;
  using Base::time;
  using Base::x;

  using Base::Base;
  SHOAL_INLINE AdaptiveIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch)
      : Base(system, x, columns, launch, {launch}) {}

  /// The rate is not saved with the state, so each leg finds it anew, wherever slices end.
  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 /*index*/) {
    controller_.begin_leg();
    if constexpr (System::reuses_last_slope) {
      system_.drift(system_.at(time()), x, rate_);
    }
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 /*index*/, bool /*follows*/, Observer& observer) {
    const Moment<R> start = now();
    const auto step = controller_.propose();
    Store slopes;
    R next[System::capacity];
    system_.keep_idle(x, next);
    const R ratio = limit_turning<Observer::output>(model(), x, next, attempt(step, slopes, next));
    const Mask<R> taken = controller_.accept(system_.model, step, ratio, x, next);
    system_.confine(time(), next);
    const R* last_rate = slopes.k[Stepper::stages - 1];
    if constexpr (Observer::output != Output::state) {
      show_step<Stepper>(
          *this, system_,
          dense_step<R>({start, now(), step.h, x, next, slopes.k[0], last_rate}, taken,
                        [&](const StepEnds<R>& ends)
                            SHOAL_LAMBDA { return Stepper::interpolant(system_, ends, slopes); }),
          [&]() SHOAL_LAMBDA { return running() || controller_.has_arrived(); }, observer);
    }
    SHOAL_UNROLL
    for (int i = 0, n = system_.size(); i < n; ++i) {
      x[i] = select(taken, next[i], x[i]);
      if constexpr (System::reuses_last_slope) {
        rate_[i] = select(taken, last_rate[i], Stepper::implicit ? rate_[i] : slopes.k[0][i]);
      }
    }
  }

private:
  using Store = Slopes<Stepper::stages, System::block_capacity, R>;

  /// Steps every block into `next`, and returns the worst error ratio.
  SHOAL_INLINE R attempt(const Step<R, Wide<R>>& step, Store& slopes, R* next) {
    R ratio(least_error_ratio);
    system_.template for_each_block<Stepper::stages>([&](const auto& block, int at) SHOAL_LAMBDA {
      find_first_slope<Stepper, System>(block, step.start, x + at, rate_, slopes.k[0]);
      Stepper::attempt(block, step, x + at, slopes, next + at);
      const auto error = [&](int i) SHOAL_LAMBDA { return Stepper::error(slopes, i); };
      ratio = block.error_ratio(tolerance_, step.h, x + at, next + at, error, ratio);
    });
    return ratio;
  }
};

} // namespace shoal::kernel
