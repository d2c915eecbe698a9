// A time as the step loop holds it. Most GPUs compute with doubles at 1/64 of their rate, so in
// single precision the loop only counts the time since its leg began.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

template <class R, bool IsDouble = is_double<R>>
struct Moment {
  R offset; ///< From t = 0.

  [[nodiscard]] SHOAL_INLINE R value() const { return offset; }
  SHOAL_INLINE static R offset_of(R time) { return time; }
  SHOAL_INLINE static Moment at(R time) { return {time}; }
  SHOAL_INLINE void keep_before(Mask<R> lanes, R time) {
    offset = select(lanes, smaller(time, offset), offset);
  }
};

template <class R>
struct Moment<R, false> {
  R offset;
  Wide<R> origin; ///< This and the offset are in units.
  Wide<R> limit;  ///< Which the time does not pass.
  double unit = 1;

  [[nodiscard]] SHOAL_INLINE Wide<R> value() const {
    return smaller((origin + convert<Wide<R>>(keep_here(offset))) * Wide<R>(unit), limit);
  }

  SHOAL_INLINE static Moment at(R time) { return {time, Wide<R>(0), infinity<Wide<R>>()}; }
  SHOAL_INLINE void keep_before(Mask<R> lanes, Wide<R> time) {
    limit = select(widen<R>(lanes), smaller(time, limit), limit);
  }

  [[nodiscard]] SHOAL_INLINE R offset_of(Wide<R> time) const {
    return keep_here(convert<R>(time / Wide<R>(unit) - origin));
  }
};

/// Tells when a step has reached a time. It has to be set anew in each leg.
template <class R>
class Alarm {
public:
  [[nodiscard]] SHOAL_INLINE Wide<R> due() const { return due_; }

  SHOAL_INLINE void set(Wide<R> due, [[maybe_unused]] const Moment<R>& now) {
    due_ = due;
    if constexpr (!is_double<R>) {
      // The margins cover all rounding.
      early_ = now.offset_of(due * Wide<R>(1 - 0x1p-46)) * R(1 - 0x1p-20F);
    }
  }

  /// With `IsLenient`, a step that ends on the time but for rounding counts as ending on it.
  template <bool IsLenient = false, class Step>
  [[nodiscard]] SHOAL_INLINE Mask<R> rings(const Step& step) const {
    if constexpr (!is_double<R>) {
      if (const Mask<R> is_near = step.taken && step.end.offset >= early_; !any(is_near)) {
        return is_near;
      }
    }
    const Wide<R> end = step.end.value();
    return step.taken && narrow<R>(due_ <= (IsLenient ? end * Wide<R>(1 + 0x1p-48) : end));
  }

private:
  Wide<R> due_ = Wide<R>(0);
  R early_ = R(0);
};

} // namespace shoal::kernel
