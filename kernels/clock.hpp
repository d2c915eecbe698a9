// Step control for an embedded pair. Each lane has a time and a step of its own.
#pragma once

#include "kernels/steppers/adaptive.hpp"
#include "kernels/trajectory.hpp"

namespace shoal::kernel {

template <class Model, class R>
class Clock {
public:
  Wide<R> time;
  Mask<R> running;

  SHOAL_INLINE Clock(const Model& model, const Columns<R>& columns, const Launch& launch)
      : time(columns.template load<Wide<R>>(launch.coefficient_row - clock_rows)), model_(model),
        columns_(columns), launch_(launch), h_(columns.load(row(1))), memory_(columns.load(row(2))),
        status_(columns.load(status_row)) {
    status_ = launch.begin == 0 ? select(status_ == R(arrived), R(ok), status_) : status_;
    running = status_ == R(ok);
    // The first step is far too short, since a few steps will grow it to any time scale.
    h_ = select(h_ == R(0), convert<R>(launch.dt * 0x1p-12), h_);
  }

  SHOAL_INLINE Step<R, Wide<R>> propose() {
    const Wide<R> left = Wide<R>(launch_.until) - time;
    const Wide<R> wanted = convert<Wide<R>>(h_);
    is_last_ = narrow<R>(left <= wanted);
    Step<R, Wide<R>> step(smaller(left, wanted));
    step.start = time;
    return step;
  }

  /// log2 of the worst error of the state over what is allowed. The tolerance is relative. Only
  /// a variable that can pass through zero also gets the rounding of the largest as a floor.
  template <class Store>
  [[nodiscard]] SHOAL_INLINE R excess(R h, const R* x, const R* y, const Store& slopes) const {
    R size[Model::capacity];
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      size[i] = larger(abs(y[i]), abs(x[i]));
      largest = larger(size[i], largest);
    }
    const R tiny = by_precision<R>(0x1p-930, 0x1p-110);
    const R rounding = fma(largest, by_precision<R>(0x1p-46, 0x1p-23), tiny);
    R worst(-16);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      const R allowed =
          fma(convert<R>(launch_.tolerance), size[i], model_.is_population(i) ? tiny : rounding);
      worst = larger(rough_log2(h * slopes.error(i)) - rough_log2(allowed), worst);
    }
    return worst;
  }

  /// Moves on where the step from x to y is good enough, and returns those lanes. The next step
  /// comes from Gustafsson's proportional-integral rule.
  SHOAL_INLINE Mask<R> judge(const Step<R, Wide<R>>& step, R excess, const R* x, const R* rate,
                             const R* y) {
    const Mask<R> finite = all_finite(model_, y);
    // A jump in the equations is never resolved, so the shortest step crosses it regardless.
    const R shortest = convert<R>(fma(time, Wide<R>(0x1p-46), Wide<R>(launch_.dt * 0x1p-60)));
    const Mask<R> cornered = running && h_ <= shortest;
    const Mask<R> taken = running && finite && (excess <= R(0) || cornered);
    if (any(cornered && !finite)) {
      status_ = select(cornered && !finite, cause_of_failure(x, rate), status_);
    }
    excess = select(finite, excess, R(16));
    const R change = select(taken, fma(convert<R>(0.08), memory_, convert<R>(-0.14) * excess),
                            convert<R>(-0.2) * excess) -
                     convert<R>(0.1);
    const R next = step.h * rough_exp2(larger(smaller(change, R(2.25)), R(-2.25)));
    const Mask<R> there = taken && is_last_;
    const Mask<R> adjusted = running && !there;
    h_ = select(adjusted, larger(smaller(next, convert<R>(launch_.dt)), shortest), h_);
    memory_ = select(adjusted && taken, smaller(excess, R(0)), memory_);
    time = select(widen<R>(there), Wide<R>(launch_.until),
                  select(widen<R>(taken), time + step.length, time));
    status_ = select(there, R(arrived), status_);
    running = status_ == R(ok);
    return taken;
  }

  /// Ends lanes for good, with the status that an observer gives them.
  SHOAL_INLINE void stop(R outcome) {
    status_ = select(outcome != R(ok), outcome, status_);
    running = status_ == R(ok);
  }

  /// Saves the clock and the state. False once no lane is running.
  SHOAL_INLINE bool finish_leg(R* x) {
    const Wide<R> steps = columns_.template load<Wide<R>>(row(3)) +
                          convert<Wide<R>>(select(running, R(leg_steps), R(0)));
    stop(select(running && narrow<R>(steps > Wide<R>(launch_.most_steps)), R(stiff), R(ok)));
    columns_.store(row(0), time);
    columns_.store(row(1), h_);
    columns_.store(row(2), memory_);
    columns_.store(row(3), steps);
    columns_.store(status_row, status_);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      x[i] = flush_tiny(x[i]);
      columns_.store(state_row + i, x[i]);
    }
    return any(running);
  }

private:
  [[nodiscard]] SHOAL_INLINE i64 row(int k) const {
    return keep_late(launch_.coefficient_row) - clock_rows + k;
  }

  /// A state has run off if it is huge, or grows visibly within the shortest step.
  SHOAL_INLINE R cause_of_failure(const R* x, const R* rate) const {
    R cause(not_a_number_status);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n; ++i) {
      const R growth = flip_sign(h_ * rate[i], x[i]);
      const Mask<R> racing = growth > abs(x[i]) * R(0x1p-10) && x[i] != R(0);
      cause = select(racing || abs(x[i]) > by_precision<R>(1e75, 1e12), R(diverged), cause);
    }
    return cause;
  }

  const Model& model_;
  const Columns<R>& columns_;
  const Launch& launch_;
  R h_;
  R memory_; ///< The excess of the last step that was taken.
  R status_;
  Mask<R> is_last_{};
};

} // namespace shoal::kernel
