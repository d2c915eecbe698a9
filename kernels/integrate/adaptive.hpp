// The integrator for an embedded pair. Its steps are attempts, which some lanes accept and others
// reject.
#pragma once

#include "kernels/integrate/dense_step.hpp"
#include "kernels/integrate/observer.hpp"
#include "kernels/integrate/step_controller.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R, class Limits = SharedLimits>
class AdaptiveIntegrator {
public:
  R* x;

  SHOAL_INLINE AdaptiveIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch, const Limits& limits)
      : x(x), system_(system), columns_(columns),
        tolerance_(keep_here(static_cast<Element<R>>(launch.tolerance))),
        controller_(columns, limits) {}
  SHOAL_INLINE AdaptiveIntegrator(System& system, R* x, const Columns<R>& columns,
                                  const Launch& launch)
      : AdaptiveIntegrator(system, x, columns, launch, {launch}) {}

  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return controller_.now(); }
  [[nodiscard]] SHOAL_INLINE Wide<R> time() const { return now().value(); }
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
    const R ratio = attempt(step, slopes, next);
    const Mask<R> taken = controller_.accept(system_.model, step, ratio, x, next);
    system_.confine(time(), next);
    const R* last_rate = slopes.k[Stepper::stages - 1];
    if constexpr (Observer::output != Output::state) {
      show(dense_step<R>({start, now(), step.h, x, next, slopes.k[0], last_rate}, taken,
                         [&](const StepEnds<R>& ends)
                             SHOAL_LAMBDA { return Stepper::interpolant(system_, ends, slopes); }),
           observer);
    }
    SHOAL_UNROLL
    for (int i = 0, n = system_.size(); i < n; ++i) {
      x[i] = select(taken, next[i], x[i]);
      if constexpr (System::reuses_last_slope) {
        rate_[i] = select(taken, last_rate[i], slopes.k[0][i]);
      }
    }
  }

  /// Saves the controller and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    R size(0);
    R change(0);
    SHOAL_UNROLL
    for (int i = 0, n = system_.model.size(); i < n; ++i) {
      x[i] = flush_tiny(x[i]);
      size = larger(abs(x[i]), size);
      change = larger(abs(x[i] - columns_.load(state_row + i)), change);
      columns_.store(state_row + i, x[i]);
    }
    controller_.finish_leg(R(128) * change > size);
    return any(running());
  }

private:
  using Store = Slopes<Stepper::stages, System::block_capacity, R>;

  /// Steps every block into `next`, and returns the worst error ratio.
  SHOAL_INLINE R attempt(const Step<R, Wide<R>>& step, Store& slopes, R* next) {
    R ratio(least_error_ratio);
    system_.template for_each_block<Stepper::stages>([&](const auto& block, int at) SHOAL_LAMBDA {
      if constexpr (System::reuses_last_slope) {
        copy(block, rate_, slopes.k[0]);
      } else {
        block.drift(block.at(step.start), x + at, slopes.k[0]);
      }
      Stepper::attempt(block, step, x + at, slopes, next + at);
      const auto error = [&](int i) SHOAL_LAMBDA { return Stepper::error(slopes, i); };
      ratio = block.error_ratio(tolerance_, step.h, x + at, next + at, error, ratio);
    });
    return ratio;
  }

  template <class Dense, class Observer>
  SHOAL_INLINE void show(const Dense& step, Observer& observer) {
    if constexpr (Observer::output == Output::events && Stepper::pieces > 1) {
      for_each_piece<Stepper::pieces>(system_, step, [&](const auto& piece) SHOAL_LAMBDA {
        observer.after_step(*this, piece);
        return piece.taken && (running() || controller_.has_arrived());
      });
    } else {
      observer.after_step(*this, step);
    }
  }

  System& system_;
  const Columns<R>& columns_;
  Element<R> tolerance_;
  StepController<Stepper, R, Limits> controller_;
  R rate_[System::block_capacity]; ///< At x, if the system reuses its last slope.
};

} // namespace shoal::kernel
