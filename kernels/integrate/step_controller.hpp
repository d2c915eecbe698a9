// Chooses the steps of an embedded pair. Each lane has a time and a step of its own.
#pragma once

#include "kernels/integrate/lane_time.hpp"
#include "kernels/integrate/singular.hpp"

namespace shoal::kernel {

/// The error ratio is the estimated error over the allowed one. It is carried as its logarithm to
/// base 2, which is kept within these bounds.
inline constexpr int least_error_ratio = -16;
inline constexpr int greatest_error_ratio = 16;

/// The limits of a launch whose lanes all run to one time.
struct SharedLimits {
  static constexpr bool is_shared = true;
  const Launch& launch;

  [[nodiscard]] SHOAL_INLINE double until() const { return launch.until; }
  [[nodiscard]] SHOAL_INLINE double longest_step() const { return launch.dt; }
  /// Whether the lanes that had arrived go on to a new end.
  [[nodiscard]] SHOAL_INLINE bool starts_afresh() const { return launch.begin == 0; }
  [[nodiscard]] SHOAL_INLINE double most_steps() const { return launch.most_steps; }
  [[nodiscard]] SHOAL_INLINE double brisk_weight() const { return launch.brisk_weight; }
  [[nodiscard]] SHOAL_INLINE i64 row(int kept) const {
    return launch.layout.integrator(kept, EmbeddedPair::row_count);
  }
};

/// Saves the state at the end of a leg, and says whether it has moved far in that leg.
template <class Model, class R>
SHOAL_INLINE Mask<R> save_state(const Model& model, const Columns<R>& columns, R* x) {
  R size(0);
  R change(0);
  SHOAL_UNROLL
  for (int i = 0, n = model.size(); i < n; ++i) {
    x[i] = flush_tiny(x[i]);
    size = larger(abs(x[i]), size);
    change = larger(abs(x[i] - columns.load(state_row + i)), change);
    columns.store(state_row + i, x[i]);
  }
  return R(128) * change > size;
}

/// The slope with which a block starts a step from x. The system may know it, as `rate`.
template <class Stepper, class System, class Block, class R>
SHOAL_INLINE void find_first_slope([[maybe_unused]] const Block& block,
                                   [[maybe_unused]] const Wide<R>& time,
                                   [[maybe_unused]] const R* x, [[maybe_unused]] const R* rate,
                                   [[maybe_unused]] R* slope) {
  if constexpr (Stepper::implicit) {
    return;
  } else if constexpr (System::reuses_last_slope) {
    copy(block, rate, slope);
  } else {
    block.drift(block.at(time), x, slope);
  }
}

/// Steps that `EndOnJumps` need not cross any, and may be shorter than the time can show. So may
/// implicit ones, unless the equations depend on the time.
template <class Stepper, class R, class Limits, bool EndOnJumps = false>
class StepController {
public:
  SHOAL_INLINE StepController(const Columns<R>& columns, const Limits& limits,
                              bool is_forced = true)
      : columns_(columns), limits_(limits), is_forced_(is_forced),
        time_(columns.template load<Wide<R>>(row(Stepper::time_row)), Wide<R>(limits.until())),
        h_(columns.load(row(Stepper::step_row))),
        last_ratio_(columns.load(row(Stepper::error_ratio_row))),
        status_(columns.load(status_row)) {
    status_ = limits.starts_afresh() ? select(status_ == R(arrived), R(ok), status_) : status_;
    running_ = status_ == R(ok);
    // The first step is far too short, since a few steps will grow it to any time scale.
    h_ = select(h_ == R(0), convert<R>(longest() * Wide<R>(Stepper::expands ? 0x1p-8 : 0x1p-12)),
                h_);
  }

  SHOAL_INLINE LaneTime<R>& time() { return time_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return time_.now(); }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return running_; }
  [[nodiscard]] SHOAL_INLINE Mask<R> has_arrived() const { return status_ == R(arrived); }

  SHOAL_INLINE void begin_leg() {
    time_.begin_leg();
    if constexpr (!is_double<R>) {
      longest_ = keep_here(convert<R>(longest()));
      least_ = keep_here(convert<R>(fma(now().origin, Wide<R>(is_timeless() ? 0 : 0x1p-46),
                                        longest() * Wide<R>(is_fine ? 0x1p-72 : 0x1p-60))));
    }
  }
  [[nodiscard]] SHOAL_INLINE R next_step() const { return h_; }
  SHOAL_INLINE Step<R, Wide<R>> propose() { return time_.propose(h_); }

  /// For a method that finds its own steps. One may be at most 2^4 times as long as the last, and
  /// less as that came nearer to being rejected.
  SHOAL_INLINE void choose_step(R h) {
    h_ = select(running_,
                bounded(smaller(h, h_ * rough_exp2(R(-0.25) * last_ratio_)), shortest_step()), h_);
  }

  /// Accepts the step from x to y in the lanes where its error ratio is at most 1, and returns
  /// those.
  template <class Model>
  SHOAL_INLINE Mask<R> accept(const Model& model, const Step<R, Wide<R>>& step, R ratio, const R* x,
                              const R* y) {
    const Mask<R> possible = is_possible(model, x, y);
    const Mask<R> taken = test(model, possible, ratio, x);
    ratio = select(possible, ratio, R(greatest_error_ratio));
    const Mask<R> adjusted = advance(taken, step.h, step.h * growth(taken, ratio));
    last_ratio_ = select(adjusted && taken, smaller(ratio, R(0)), last_ratio_);
    return taken;
  }

  /// The same for a method that finds its own steps. Those seldom fail, so a CPU predicts the
  /// branch, and begins the next step before it knows the ratio.
  template <class Model>
  SHOAL_INLINE Mask<R> accept_series(const Model& model, const Step<R, Wide<R>>& step, R ratio,
                                     const R* x, const R* y) {
    const Mask<R> possible = is_possible(model, x, y);
    ratio = select(possible, ratio, R(greatest_error_ratio));
    Mask<R> taken = running_;
    R next = step.h;
    if (__builtin_expect(any(running_ && !(ratio <= R(0))), 0)) {
      taken = test(model, possible, ratio, x);
      next =
          select(taken, next, next * rough_exp2(larger(fma(ratio, R(-0.125), R(-0.25)), R(-2.25))));
    }
    last_ratio_ = select(advance(taken, step.h, next), smaller(ratio, R(0)), last_ratio_);
    return taken;
  }

  /// Ends the lanes whose outcome is not `ok`, with that status.
  SHOAL_INLINE void stop(R outcome) {
    status_ = select(outcome != R(ok), outcome, status_);
    running_ = status_ == R(ok);
  }

  /// Lets lanes that have arrived run again.
  SHOAL_INLINE void go_on(Mask<R> lanes) {
    status_ = select(lanes && has_arrived(), R(ok), status_);
    running_ = status_ == R(ok);
  }
  SHOAL_INLINE void shorten(Mask<R> lanes, R h) {
    h_ = select(lanes && h > shortest_step(), smaller(h, h_), h_);
  }

  /// Counts a leg's attempts, of which too many make a lane stiff, and saves the controller. A leg
  /// `is_brisk` if the state has moved far, which it does not where stability holds the steps back.
  SHOAL_INLINE void finish_leg(Mask<R> is_brisk) {
    const R weight = select(is_brisk && h_ > R(1024) * shortest_step(),
                            convert<R>(limits_.brisk_weight()), R(1));
    const Wide<R> attempts = columns_.template load<Wide<R>>(row(Stepper::attempts_row)) +
                             convert<Wide<R>>(select(running_, R(leg_steps) * weight, R(0)));
    stop(select(running_ && narrow<R>(attempts > Wide<R>(limits_.most_steps())), R(stiff), R(ok)));
    columns_.store(row(Stepper::time_row), now().value());
    columns_.store(row(Stepper::step_row), h_);
    columns_.store(row(Stepper::error_ratio_row), last_ratio_);
    columns_.store(row(Stepper::attempts_row), attempts);
    columns_.store(status_row, status_);
  }

private:
  static constexpr bool is_fine = EndOnJumps || Stepper::implicit;

  [[nodiscard]] SHOAL_INLINE bool is_timeless() const {
    return EndOnJumps || (Stepper::implicit && !is_forced_);
  }
  [[nodiscard]] SHOAL_INLINE i64 row(int kept) const { return limits_.row(kept); }
  [[nodiscard]] SHOAL_INLINE Wide<R> longest() const { return Wide<R>(limits_.longest_step()); }
  [[nodiscard]] SHOAL_INLINE R shortest_step() const {
    const R least =
        is_double<R> ? convert<R>(longest() * Wide<R>(is_fine ? 0x1p-100 : 0x1p-60)) : least_;
    return is_timeless() ? least : fma(now().offset, R(0x1p-46F), least);
  }

  [[nodiscard]] SHOAL_INLINE R bounded(R h, R shortest) const {
    return larger(smaller(h, is_double<R> ? convert<R>(longest()) : longest_), shortest);
  }

  /// The lanes whose step is accepted. A jump in the equations is never resolved, so the shortest
  /// step crosses it regardless.
  template <class Model>
  SHOAL_INLINE Mask<R> test(const Model& model, Mask<R> possible, R ratio, const R* x) {
    const Mask<R> is_shortest = running_ && h_ <= shortest_step();
    const Mask<R> passes = possible && ratio <= R(0);
    Mask<R> taken = running_ && passes;
    if (const Mask<R> is_stuck = is_shortest && !passes; __builtin_expect(any(is_stuck), 0)) {
      const R cause = cause_at_shortest_step(model, now().value(), x, h_, possible);
      status_ = select(is_stuck, cause, status_);
      taken = taken || (is_stuck && cause == R(ok));
    }
    return taken;
  }

  /// Moves the lanes that have taken the step h, and returns those that get a next one.
  SHOAL_INLINE Mask<R> advance(Mask<R> taken, R h, R next) {
    const Mask<R> there = taken && time_.is_last();
    const Mask<R> adjusted = running_ && !there;
    h_ = select(adjusted, bounded(next, shortest_step()), h_);
    time_.advance(taken, h);
    status_ = select(there, R(arrived), status_);
    running_ = status_ == R(ok);
    return adjusted;
  }

  /// Gustafsson's proportional-integral rule, ACM Trans. Math. Softw. 17 (1991) 533. With the
  /// error ratio r and the order k, h grows by 0.93 r^(-0.7/k) r_last^(0.4/k) after an accepted
  /// step and by 0.93 r^(-1/k) after a rejected one, but by a factor of 4.8 at most either way.
  [[nodiscard]] SHOAL_INLINE R growth(Mask<R> taken, R ratio) const {
    constexpr int k = Stepper::order;
    const R accepted =
        fma(convert<R>(4.0 / (10 * k)), last_ratio_, convert<R>(-7.0 / (10 * k)) * ratio);
    const R change = select(taken, accepted, convert<R>(-1.0 / k) * ratio) - convert<R>(0.1);
    return rough_exp2(larger(smaller(change, R(2.25)), R(-2.25)));
  }

  const Columns<R>& columns_;
  Limits limits_;
  bool is_forced_;
  LaneTime<R> time_;
  R longest_{}; ///< These two bound the steps of a leg in single precision.
  R least_{};
  R h_;
  R last_ratio_; ///< Of the last step that was accepted, or with a series 0 after a rejection.
  R status_;
  Mask<R> running_;
};

} // namespace shoal::kernel
