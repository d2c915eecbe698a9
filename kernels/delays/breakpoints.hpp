// A jump or a kink in the past comes back after each lag, one derivative smoother (Bellen and
// Zennaro, Numerical Methods for Delay Differential Equations, 2003, section 2.1). Steps end there.
#pragma once

#include "kernels/delays/past.hpp"

namespace shoal::kernel {

template <class Model, class R>
class Breakpoints {
  using W = Wide<R>;

public:
  SHOAL_INLINE explicit Breakpoints(const Model& model) : past_{model} {}

  [[nodiscard]] SHOAL_INLINE W due() const { return due_; }
  /// By how much later a neighbour along vector k meets the one that is due.
  [[nodiscard]] SHOAL_INLINE R shift(int k) const {
    return k < past_.layout().shifts ? convert<R>(shifts_[k]) : R(0);
  }

  /// A lag that varies has to be looked at before each step, while anything is ahead.
  [[nodiscard]] SHOAL_INLINE Mask<R> needs_watching() const { return is_watched_; }

  /// Finds the next one after this time. A lag that varies is followed over a step of length h.
  SHOAL_CALLED void plan(const Mask<R>& lanes, const W& time, const R& h, const R* x,
                         const R* rate) {
    const Model& model = past_.model;
    R lags[Model::read_capacity];
    R later[Model::read_capacity];
    model.lags(model.at(time), x, lags);
    bool varies = false;
    for (int r = 0; r < model.reads(); ++r) {
      varies = varies || (model.read_traits(r) & (drives | has_own_lag)) == (drives | has_own_lag);
    }
    if (varies) {
      R y[Model::capacity];
      displace(model, x, h, rate, y);
      model.lags(model.at(time + convert<W>(h)), y, later);
    }
    due_ = select(widen<R>(lanes), infinity<W>(), due_);
    R ahead(0);
    SHOAL_NO_UNROLL
    for (int r = 0; r < model.reads(); ++r) {
      if ((model.read_traits(r) & drives) == 0) {
        continue;
      }
      const bool is_own = (model.read_traits(r) & has_own_lag) != 0;
      const W margin = past_.margin(r, time);
      const R speed = is_own ? R(1) - (later[r] - lags[r]) / h : R(1);
      for_each_lane<R>(lanes, [&](int index) SHOAL_LAMBDA {
        const Reading reading{lane(time, index), lane(lags[r], index), lane(speed, index),
                              lane(margin, index), is_own};
        if (offer(index, reading) && is_own) {
          set_lane(ahead, index, Element<R>(1));
        }
      });
    }
    is_watched_ = (is_watched_ && !lanes) || ahead != R(0);
  }

  /// The next record takes over the level of the one that is due.
  SHOAL_INLINE void pass(Mask<R> lanes) const { raise(lanes, level_); }

  struct Side {
    const R* x;
    const R* rate;
  };

  /// Gives it one for what has changed at an instant. Only where the lanes `happen` on a switch or
  /// an event can that be the rate alone. Returns those in which a kept variable has jumped.
  SHOAL_INLINE Mask<R> add(Mask<R> lanes, Mask<R> happen, Side before, Side after) const {
    constexpr int kink = 1;
    constexpr int jump_in_rate = 3;
    constexpr int jump_in_state = 4;
    const auto differ = [](R a, R b, R share) SHOAL_LAMBDA {
      return abs(a - b) > fma(abs(a) + abs(b), share, by_precision<R>(0x1p-800, 0x1p-90));
    };
    Mask<R> jumps{};
    Mask<R> turns{};
    SHOAL_UNROLL
    for (int i = 0, n = past_.model.size(); i < n; ++i) {
      const Mask<R> moves = differ(before.x[i], after.x[i], by_precision<R>(0x1p-36, 0x1p-18));
      jumps = past_.model.slot_of(i) >= 0 ? jumps || moves : jumps;
      turns = turns || moves || differ(before.rate[i], after.rate[i], R(0x1p-10F));
    }
    jumps = jumps && lanes;
    raise(happen || jumps,
          convert<W>(select(jumps, R(jump_in_state), select(turns, R(jump_in_rate), R(kink)))));
    return jumps;
  }

  SHOAL_INLINE void keep_shifts(Mask<R> lanes, const R* shifts) const {
    for (int k = 0; k < past_.layout().shifts; ++k) {
      past_.rows().store_where(lanes, past_.layout().shift_row(k), shifts[k]);
    }
  }

private:
  SHOAL_INLINE void raise(Mask<R> lanes, W level) const {
    const W capped = smaller(level, W(past_.layout().depth));
    past_.rows().store_where(lanes && past_.model.past.writers, static_cast<int>(PastRow::level),
                             larger(capped, past_.load(PastRow::level)));
  }

  /// One read in one lane. `speed` is that at which it moves through the past.
  struct Reading {
    double time, lag, speed, margin;
    bool is_own;
  };

  /// False if no breakpoint lies ahead of the reading.
  SHOAL_INLINE bool offer(int index, const Reading& reading) {
    const PastRing ring = past_.ring(index);
    const PastLayout layout = past_.layout();
    const double then = reading.time - reading.lag;
    const double* first = nullptr;
    ring.each_break(then + reading.margin,
                    [&](const double* record) SHOAL_LAMBDA { first = record; });
    const double start = first != nullptr ? first[PastLayout::start] : reading.time;
    double level = first != nullptr ? first[layout.level()] : ring[PastRow::level];
    if (level == 0 || !(start > then + reading.margin)) {
      return false;
    }
    double due = start + reading.lag;
    if (reading.is_own) {
      // The speed is only an estimate, so steps close in on the breakpoint before one lands.
      const double gap = (start - then) / reading.speed;
      const bool is_near = gap < 0x1p-13 * ring[PastRow::reach];
      due = gap > 0 ? reading.time + (is_near ? gap : 0.9375 * gap) : infinity<double>();
      level = is_near ? level : 0;
    }
    const double known = lane(due_, index);
    if (due < known + reading.margin) {
      const bool is_same = due > known - reading.margin;
      if (!is_same || level - 1 > lane(level_, index)) {
        set_lane(level_, index, level - 1);
        for (int k = 0; k < layout.shifts; ++k) {
          set_lane(shifts_[k], index, first != nullptr ? first[layout.shift(k)] : ring.shift(k));
        }
      }
      set_lane(due_, index, smaller(due, known));
    }
    return true;
  }

  Past<Model, R> past_;
  W due_ = infinity<W>();
  W level_ = W(0); ///< That it hands on.
  W shifts_[Model::tangent_capacity + 1] = {};
  Mask<R> is_watched_{};
};

/// Stands in where a model has no delays.
struct NoBreakpoints {
  template <class Model>
  SHOAL_INLINE explicit NoBreakpoints(const Model& /*model*/) {}
};

} // namespace shoal::kernel
