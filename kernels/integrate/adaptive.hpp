// The integrator for an embedded pair. Its steps are attempts, which some lanes accept and others
// reject.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/integrate/step_controller.hpp"
#include "kernels/integrate/turns.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits = SharedLimits>
class AdaptiveIntegrator {
public:
  R* x;

  SHOAL_INLINE AdaptiveIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch, const Limits& limits)
      : x(x), system_(system), columns_(columns),
        tolerance_(keep_here(static_cast<Element<R>>(launch.tolerance))),
        controller_(columns, limits, is_forced()) {}
  SHOAL_INLINE AdaptiveIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch)
      : AdaptiveIntegrator(system, x, columns, launch, {launch}) {}

  [[nodiscard]] SHOAL_INLINE const auto& model() const { return base_of(system_); }
  [[nodiscard]] SHOAL_INLINE const System& system() const { return system_; }
  [[nodiscard]] SHOAL_INLINE const Columns<R>& columns() const { return columns_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return controller_.now(); }
  [[nodiscard]] SHOAL_INLINE const R* rate() const { return rate_; }
  [[nodiscard]] SHOAL_INLINE Wide<R> time() const { return now().value(); }
  [[nodiscard]] SHOAL_INLINE Wide<R> time(i64 /*index*/) const { return time(); }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return controller_.running(); }
  [[nodiscard]] SHOAL_INLINE bool can_step() const { return any(running()); }
  SHOAL_INLINE void stop(R outcome) { controller_.stop(outcome); }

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

  /// Saves the controller and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    controller_.finish_leg(save_state(system_.model, columns_, x));
    return any(running());
  }

private:
  using Store = Slopes<Stepper::stages, System::block_capacity, R>;

  [[nodiscard]] SHOAL_INLINE bool is_forced() const {
    if constexpr (Stepper::implicit) {
      return model().is_forced();
    }
    return true;
  }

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

  System& system_;
  const Columns<R>& columns_;
  Element<R> tolerance_;
  StepController<Stepper, R, Limits> controller_;
  R rate_[System::block_capacity]; ///< At x, if the system reuses its last slope.
};

} // namespace shoal::kernel
