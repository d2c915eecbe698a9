// When the next switch in time alone, or the next timed event, is due.
#pragma once

#include "kernels/switching/modes.hpp"

namespace shoal::kernel {

template <class Model, class R>
class Schedule {
  using W = Wide<R>;

public:
  SHOAL_INLINE explicit Schedule(const Model& model) : model_(model) {}

  [[nodiscard]] SHOAL_INLINE bool is_empty() const {
    return model_.clocks() == 0 && (model_.traits() & is_timed_event) == 0;
  }
  [[nodiscard]] SHOAL_INLINE W due() const { return due_; }
  /// Whether an event has come due by this time.
  [[nodiscard]] SHOAL_INLINE Mask<R> has_come(int event, W time) const {
    return narrow<R>(events_[event] <= just_after(time));
  }

  /// Reads the clocks at this time, and looks ahead as far as `end`.
  SHOAL_INLINE void plan(Mask<R> lanes, W time, W end) {
    if (is_empty()) {
      return;
    }
    time = larger(just_after(time), W(first_time));
    Modes<Model, R>{model_}.read_clocks(lanes, time);
    W next = model_.clocks() > 0 ? next_switch(widen<R>(lanes), time, just_after(just_after(end)))
                                 : infinity<W>();
    W times[Model::trigger_capacity + 1];
    model_.template evaluate<Timed::due_times>(time, times);
    SHOAL_UNROLL
    for (int e = 0, count = model_.triggers() - model_.switches(); e < count; ++e) {
      events_[e] = select(widen<R>(lanes), times[e], events_[e]);
      next = smaller(times[e], next);
    }
    due_ = select(widen<R>(lanes), next, due_);
  }

private:
  /// Newton's method with a bound on the slope over a window, in place of the slope. It cannot pass
  /// a zero, and converges quadratically as the window shrinks. If it takes long, the time that it
  /// has come to serves as a stop at which nothing happens.
  SHOAL_STEP W next_switch(Mask<W> open, W time, W end) const {
    W window = end - time;
    const W least = fma(time, W(same_instant), window * W(0x1p-60));
    for (int round = 0; round < 64 && any(open); ++round) {
      model_.clock[model_.clocks()] = time + window;
      W found[2];
      model_.template evaluate<Timed::safe_time>(time, found);
      const W safe = larger(found[0], W(0));
      open = open && found[1] == W(0) && time < end;
      time = select(open, time + larger(smaller(safe, window), select(window < least, least, W(0))),
                    time);
      window = select(safe >= window, W(4) * window, larger(safe + safe, window * W(0.125)));
    }
    return select(time < end, time, infinity<W>());
  }

  const Model& model_;
  W due_ = infinity<W>();
  W events_[Model::trigger_capacity + 1] = {};
};

} // namespace shoal::kernel
