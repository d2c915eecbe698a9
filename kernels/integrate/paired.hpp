// Two paths under the same Wiener process: a fine one in steps of h, and a coarse one in steps of
// 2 h. What differs between them is the bias of the step. Each lane has its own h. A map has only
// the fine path.
#pragma once

#include "kernels/integrate/integrate.hpp"

namespace shoal::kernel {

/// A `Path` has `advance(step, end_time, white)`. The launch's dt is 1, and its slices are whole
/// legs.
template <class Stepper, class Path, class Model, class R>
class PairedIntegrator {
public:
  Path& fine;
  Path& coarse;

  /// Step number k starts at `origin` + k `h`, and has the noise of step `first_noise` + k.
  SHOAL_INLINE PairedIntegrator(Path& fine, Path& coarse, const Launch& launch, Wide<R> origin,
                                Wide<R> h, i64 first_noise)
      : fine(fine), coarse(coarse), noise_(fine.columns, launch), origin_(origin), length_(h),
        h_(keep_here(convert<R>(h))), scale_(keep_here(convert<R>(Wide<R>(1) / sqrt(h)))),
        first_noise_(first_noise) {}

  [[nodiscard]] SHOAL_INLINE Wide<R> time(i64 index) const {
    return Wide<R>(static_cast<double>(index)) * length_ + origin_;
  }
  [[nodiscard]] SHOAL_INLINE Step<R, Wide<R>> step_at(i64 index) const { return {time(index), h_}; }
  /// dW/dt of the last step.
  [[nodiscard]] SHOAL_INLINE const R* white() const { return white_; }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return fine.running; }
  SHOAL_INLINE static bool can_step() { return true; }

  /// Ends the lanes whose outcome is not `ok`, with that status.
  SHOAL_INLINE void stop(R outcome) {
    fine.columns.store_where(running() && outcome != R(ok), status_row, outcome);
    fine.running = coarse.running = running() && outcome == R(ok);
  }

  template <Output Wanted>
  SHOAL_INLINE void begin_leg(i64 /*index*/) {
    fine.begin_leg();
  }

  template <class Observer>
  SHOAL_INLINE void step(i64 index, bool follows, Observer& observer) {
    observer.before_step(*this, index);
    const int processes = fine.model.processes();
    noise_.draw(processes, first_noise_ + index, follows);
    if constexpr (Stepper::iterates) {
      noise_.avoid_zero(processes);
    }
    R mean[Model::process_capacity];
    SHOAL_UNROLL
    for (int j = 0; j < processes; ++j) {
      const R next = scale_ * noise_.values()[j];
      mean[j] = R(0.5) * (white_[j] + next);
      white_[j] = next;
    }
    fine.advance(step_at(index), time(index + 1), white_);
    if (!Stepper::iterates && index % 2 == 1) {
      coarse.advance({time(index - 1), h_ + h_}, time(index + 1), mean);
    }
  }

  SHOAL_INLINE bool finish_leg(i64 /*begin*/, i64 /*end*/) {
    stop(fine.failure());
    return any(running());
  }

  template <class Observer>
  SHOAL_INLINE void integrate(i64 begin, i64 end, Observer& observer) {
    noise_.expect_steps(first_noise_ + end);
    SHOAL_NO_UNROLL
    while (begin < end && take_leg<Stepper>(*this, begin, begin + leg_steps, observer)) {
      begin += leg_steps;
    }
  }

private:
  WhiteNoise<Model::process_capacity, R> noise_;
  Wide<R> origin_;
  Wide<R> length_;
  R h_;
  R scale_;
  i64 first_noise_;
  R white_[Model::process_capacity] = {};
};

} // namespace shoal::kernel
