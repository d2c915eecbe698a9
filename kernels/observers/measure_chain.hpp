// `measure` of a chain of reactions, whose signals are constant between its jumps.
#pragma once

#include "kernels/integrate/chain.hpp"
#include "kernels/observers/measure_totals.hpp"

namespace shoal::kernel {

template <class Model, class R>
class ChainMeasure : public ChainObserver<R> {
public:
  SHOAL_INLINE ChainMeasure(const Model& model, const Columns<R>& columns)
      : totals_(model, columns), read_{model, R(0)} {}

  SHOAL_INLINE void begin_leg(Mask<R> lanes, const R* x, Wide<R> /*origin*/, R seen) {
    lanes_ = lanes;
    seen_ = seen;
    totals_.load(read_(0.0, x, x));
  }

  SHOAL_INLINE void hold(const R* x, R end) {
    const Reading<Model, R> now = read_(0.0, x, x);
    const R length = larger(end - seen_, R(0));
    seen_ = larger(end, seen_);
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_integral(statistic)) {
        totals_.add_held(k, now(k), length);
      } else if (statistic == Statistic::fraction) {
        totals_.add_point(k, or_zero(now(k) > R(0), length));
      } else if (is_extreme(statistic)) {
        totals_.lower(k, now(k));
      } else if (statistic == Statistic::count) {
        totals_.count(k, now(k));
      }
      totals_.note_undefined(k, lanes_, now(k));
    });
  }

  SHOAL_INLINE void end_leg(const R* x, R end, Mask<R> /*arrived*/) {
    hold(x, end);
    totals_.store(lanes_, read_(0.0, x, x),
                  [](Statistic /*statistic*/) SHOAL_LAMBDA { return 1.0; });
  }

private:
  MeasureTotals<Model, R> totals_;
  SignalReader<Model, R> read_;
  Mask<R> lanes_{};
  R seen_{};
};

} // namespace shoal::kernel
