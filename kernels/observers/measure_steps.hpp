// `measure` where all steps are equal. An integral is then the sum of the values, with corrections
// at its ends (Euler and Maclaurin).
#pragma once

#include "kernels/integrate/integrate.hpp"
#include "kernels/observers/measure_totals.hpp"

namespace shoal::kernel {

/// For maps and noisy paths, which exist at their steps alone. A map sums its iterates, and a path
/// takes the trapezoid rule.
template <class Stepper, class Model, class R>
class StepwiseMeasure : public Observer {
  using Signals = Reading<Model, R>;

public:
  SHOAL_INLINE StepwiseMeasure(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model_(model), totals_(model, columns),
        dt_(launch.dt), read_{model, keep_here(convert<R>(sqrt(launch.dt)))} {}

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 index) {
    lanes_ = path.running();
    const Signals now = read(path, index);
    totals_.load(now);
    add_half(now, R(0.5));
    look_beyond(path, index, now);
  }

  template <class Path>
  SHOAL_INLINE void after_step(Path& path, NumberedStep step) {
    const Signals now = read(path, step.index + 1);
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_summed(statistic)) {
        totals_.add_point(k, summand(k, now));
      }
    });
    see(now);
    if (has_events()) {
      add_half(now, R(-0.5));
    } else {
      look_beyond(path, step.index + 1, now);
    }
  }

  /// A step ends in the state before the events, and the next starts in that after them.
  template <class Path>
  SHOAL_INLINE void after_events(Path& path, NumberedStep step) {
    const Signals now = read(path, step.index + 1);
    add_half(now, R(0.5));
    see(now);
    look_beyond(path, step.index + 1, now);
  }

  template <class Path>
  SHOAL_INLINE void after_leg(Path& path, i64 /*begin*/, i64 end) {
    const Signals now = read(path, end);
    add_half(now, R(-0.5));
    totals_.store(lanes_, now,
                  [&](Statistic statistic) SHOAL_LAMBDA { return is_summed(statistic) ? dt_ : 1; });
  }

private:
  /// Whether a noisy path runs on between the steps, as that of a map does not.
  static constexpr bool is_continuous = Stepper::stochastic && !Stepper::iterates;

  SHOAL_INLINE static bool is_summed(Statistic statistic) {
    return is_integral(statistic) || statistic == Statistic::fraction;
  }

  [[nodiscard]] SHOAL_INLINE bool has_events() const {
    if constexpr (has_step_events<Model>) {
      return model_.has_events();
    }
    return false;
  }

  template <class Path>
  [[nodiscard]] SHOAL_INLINE Signals read(Path& path, i64 index) const {
    return read_(path.time(index), path.x, path.x);
  }

  [[nodiscard]] SHOAL_INLINE R summand(int k, const Signals& now) const {
    return statistic_of(model_, k) == Statistic::fraction ? select(now(k) > R(0), R(1), R(0))
                                                          : now(k);
  }

  SHOAL_INLINE void add_half(const Signals& now, R weight) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_continuous && is_summed(statistic)) {
        totals_.add_point(k, summand(k, now), weight, R(0), R(0));
      }
    });
  }

  SHOAL_INLINE void see(const Signals& now) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_extreme(statistic)) {
        totals_.lower(k, now(k));
      } else if (statistic == Statistic::count) {
        totals_.count(k, now(k));
      }
      totals_.note_undefined(k, lanes_, now(k));
    });
  }

  /// Between its steps, a noisy path goes beyond the record that they have set.
  template <class Path>
  SHOAL_INLINE void look_beyond(Path& path, i64 index, const Signals& now) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_continuous && is_extreme(statistic) && any(now(k) <= totals_.lowest(k))) {
        totals_.lower_beyond(k, now(k) <= totals_.lowest(k),
                             read(path, index)(k, SignalValue::beyond));
      }
    });
  }

  const Model& model_;
  MeasureTotals<Model, R> totals_;
  double dt_;
  SignalReader<Model, R> read_;
  Mask<R> lanes_{};
};

/// For a flow whose signals are polynomials in the state. Within a step each is Hermite's cubic,
/// which has the order of RK4 and turns once at the most. A lane that has failed needs no mask,
/// since nothing reads its totals.
template <class Model, class R>
class CubicMeasure : public Observer {
  using Signals = Reading<Model, R>;
  using Part = Piece<Model, R, false>;

public:
  static constexpr Output output = Output::dense;

  // NOLINTNEXTLINE(*-member-init): begin_leg() reads the signals
  SHOAL_INLINE CubicMeasure(const Model& model, const Columns<R>& columns, const Launch& launch)
      : model_(model), totals_(model, columns), dt_(launch.dt), read_{model, R(0)} {}

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 index) {
    lanes_ = path.running();
    last_.take(model_, read_(path.time(index), path.x, path.rate()));
    totals_.load(last_);
    add_end(last_, R(0.5));
  }

  template <class Path, class Step>
  SHOAL_INLINE void after_step(Path& /*path*/, const Step& step) {
    const Signals end = read_(step.end.value(), step.to, step.last_rate);
    const Part piece{last_, end, end, step.h};
    Mask<R> has_more{};
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_integral(statistic)) {
        totals_.add_point(k, end(k));
      } else if (is_extreme(statistic)) {
        totals_.lower(k, end(k));
        has_more = has_more || piece.may_fall_below(k, totals_.lowest(k));
      } else if (statistic == Statistic::count) {
        totals_.count(k, end(k));
        has_more = has_more || piece.may_recross(k, R(0));
      } else if (statistic == Statistic::fraction) {
        totals_.add_point(k, select(end(k) > R(0), R(1), R(0)));
        has_more = has_more || piece.may_recross(k, R(0)) || ((last_(k) > R(0)) != (end(k) > R(0)));
      }
      totals_.note_undefined(k, lanes_, end(k));
    });
    if (__builtin_expect(any(has_more), 0)) {
      look_within(piece);
    }
    last_.take(model_, end);
  }

  template <class Path>
  SHOAL_INLINE void after_leg(Path& path, i64 /*begin*/, i64 end) {
    const Signals now = read_(path.time(end), path.x, path.rate());
    add_end(now, R(-0.5));
    totals_.store(lanes_, now, [&](Statistic statistic) SHOAL_LAMBDA {
      return statistic == Statistic::count ? 1 : dt_;
    });
  }

private:
  SHOAL_INLINE void add_end(const Signals& now, R weight) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_integral(statistic)) {
        totals_.add_point(k, now(k), weight, now.slope(k), weight * keep_here(convert<R>(dt_ / 6)));
      }
    });
  }

  SHOAL_INLINE void look_within(const Part& piece) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_extreme(statistic)) {
        if (const Mask<R> lanes = piece.may_fall_below(k, totals_.lowest(k)); any(lanes)) {
          totals_.lower(k, lanes, piece.curve(k, R(0)).value(piece.turn(k, R(1))));
        }
      } else if (is_of_inequality(statistic)) {
        cross_within(k, statistic, piece);
      }
    });
  }

  /// So far, the whole step has counted as on the side of its end.
  SHOAL_INLINE void cross_within(int k, Statistic statistic, const Part& piece) {
    const Mask<R> holds = piece.last(k) > R(0);
    const Mask<R> crosses = (piece.first(k) > R(0)) != holds;
    const R gain = select(holds, R(-1), R(1));
    const Quartic<R> curve = piece.curve(k, R(0));
    if (statistic == Statistic::fraction && any(crosses)) {
      totals_.add_point(k, select(crosses, gain * piece.crossing(k, crosses, R(0)), R(0)));
    }
    if (Mask<R> dips = piece.may_recross(k, R(0)) && !crosses; any(dips)) {
      const R turn = piece.turn(k, -gain);
      const R depth = curve.value(turn);
      dips = dips && ((depth > R(0)) != holds);
      const R time =
          statistic == Statistic::count
              ? R(1)
              : gain * (zero_between(curve, dips, {turn, depth}, {R(1), piece.last(k)}) -
                        zero_between(curve, dips, {R(0), piece.first(k)}, {turn, depth}));
      totals_.add_point(k, select(dips, time, R(0)));
    }
  }

  const Model& model_;
  MeasureTotals<Model, R> totals_;
  double dt_;
  SignalReader<Model, R> read_;
  Mask<R> lanes_{};
  Signals last_;
};

} // namespace shoal::kernel
