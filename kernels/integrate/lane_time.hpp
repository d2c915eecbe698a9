// The time of lanes that each take their own steps towards an end.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

template <class R>
class LaneTime {
public:
  SHOAL_INLINE LaneTime(Wide<R> time, Wide<R> until) : until_(until) { begin_at(time); }

  [[nodiscard]] SHOAL_INLINE const Moment<R>& now() const { return now_; }
  SHOAL_INLINE void begin_leg() { begin_at(now_.value()); }

  /// A step of this length, or the last one if that reaches the end.
  SHOAL_INLINE Step<R, Wide<R>> propose(R wanted) {
    // The offset's rounding must not leave a last step of no length.
    is_last_ = is_double<R> ? left() <= wanted : now_.offset + wanted >= span_ * R(1 - 0x1p-22F);
    return {now_.value(),
            is_double<R> ? smaller(left(), wanted) : select(is_last_, left(), wanted)};
  }
  /// The same for one iteration of a map.
  SHOAL_INLINE Step<R, Wide<R>> propose_iteration() {
    is_last_ = left() <= R(1);
    return {now_.value(), R(1)};
  }
  [[nodiscard]] SHOAL_INLINE R left() const { return span_ - now_.offset; }
  [[nodiscard]] SHOAL_INLINE Mask<R> is_last() const { return is_last_; }

  SHOAL_INLINE void advance(Mask<R> taken, R h) {
    // An offset just beyond the span gives the limit exactly.
    const R end = is_double<R> ? span_ : span_ * R(1 + 0x1p-20F);
    now_.offset = select(taken, select(is_last_, end, now_.offset + h), now_.offset);
  }

  /// By steps of which none is the last.
  SHOAL_INLINE void skip(R time) { now_.offset = now_.offset + time; }

  /// To an offset within the last step.
  SHOAL_INLINE void go_back(Mask<R> lanes, R offset) {
    now_.offset = select(lanes, offset, now_.offset);
  }

  /// Sets these lanes out from a time towards a new end.
  SHOAL_INLINE void restart(Mask<R> lanes, Wide<R> time, Wide<R> until) {
    const auto wide = widen<R>(lanes);
    const LaneTime fresh(time, until);
    until_ = select(wide, until, until_);
    span_ = select(lanes, fresh.span_, span_);
    now_.offset = select(lanes, fresh.now_.offset, now_.offset);
    if constexpr (!is_double<R>) {
      now_.origin = select(wide, fresh.now_.origin, now_.origin);
      now_.limit = select(wide, fresh.now_.limit, now_.limit);
    }
  }

private:
  SHOAL_INLINE void begin_at(Wide<R> time) {
    if constexpr (is_double<R>) {
      now_ = {time};
      span_ = until_;
    } else {
      // A lane that waits for its turn may be past an end that is not its own.
      now_ = {R(0), time, larger(until_, time)};
      span_ = keep_here(convert<R>(until_ - time));
    }
  }

  Wide<R> until_;
  Moment<R> now_{};
  R span_{}; ///< The end, as an offset.
  Mask<R> is_last_{};
};

} // namespace shoal::kernel
