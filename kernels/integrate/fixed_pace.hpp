// Stands for the step controller where fixed steps end on switches and events.
#pragma once

#include "kernels/integrate/fixed.hpp"
#include "kernels/integrate/lane_time.hpp"

namespace shoal::kernel {

/// Where steps are `Numbered`, each is a stretch with an end of its own, and the tile has no time.
template <class R, class Limits, bool Numbered>
class FixedPace {
public:
  SHOAL_INLINE FixedPace(const Columns<R>& columns, const Limits& limits)
      : columns_(columns), limits_(limits),
        time_(Numbered ? Wide<R>(0) : columns.template load<Wide<R>>(time_row()),
              Wide<R>(limits.until())),
        h_(Numbered ? infinity<R>() : convert<R>(limits.longest_step())),
        status_(columns.load(status_row)) {}

  SHOAL_INLINE LaneTime<R>& time() { return time_; }
  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return time_.now(); }
  [[nodiscard]] SHOAL_INLINE R status() const { return status_; }
  [[nodiscard]] SHOAL_INLINE Mask<R> running() const { return status_ == R(ok); }
  [[nodiscard]] SHOAL_INLINE Mask<R> has_arrived() const { return status_ == R(arrived); }

  SHOAL_INLINE void begin_leg() { time_.begin_leg(); }
  [[nodiscard]] SHOAL_INLINE R next_step() const { return convert<R>(limits_.longest_step()); }
  SHOAL_INLINE Step<R, Wide<R>> propose() { return time_.propose(h_); }

  template <class Model>
  SHOAL_INLINE Mask<R> accept(const Model& model, const Step<R, Wide<R>>& step, R /*ratio*/,
                              const R* x, const R* y) {
    const Mask<R> taken = running() && all_finite(model, y);
    if (any(running() && !taken)) {
      stop(select(running() && !taken, cause_of_failure(model, step, x, y), R(ok)));
    }
    status_ = select(taken && time_.is_last(), R(arrived), status_);
    time_.advance(taken, step.h);
    return taken;
  }

  SHOAL_INLINE void stop(R outcome) { status_ = select(outcome != R(ok), outcome, status_); }
  SHOAL_INLINE void go_on(Mask<R> lanes) {
    status_ = select(lanes && has_arrived(), R(ok), status_);
  }
  SHOAL_INLINE static void shorten(Mask<R> /*lanes*/, R /*h*/) {}

  SHOAL_INLINE void finish_leg(Mask<R> /*is_brisk*/) {
    if constexpr (!Numbered) {
      columns_.store(time_row(), now().value());
    }
    columns_.store(status_row, status_);
  }

private:
  [[nodiscard]] SHOAL_INLINE i64 time_row() const { return limits_.row(EmbeddedPair::time_row); }

  const Columns<R>& columns_;
  Limits limits_;
  LaneTime<R> time_;
  R h_;
  R status_;
};

} // namespace shoal::kernel
