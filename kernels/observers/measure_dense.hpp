// `measure` on the interpolant of the state.
#pragma once

#include "kernels/integrate/integrate.hpp"
#include "kernels/observers/measure_totals.hpp"

namespace shoal::kernel {

/// A step is one piece, unless a signal has a kink or a jump in it, may cross zero
/// twice, or changes faster than the state. Then it is cut up on its interpolant, so the trajectory
/// does not depend on what is measured.
template <class Stepper, class Model, class R>
class DenseMeasure : public Observer {
  using Signals = Reading<Model, R>;
  using Part = Piece<Model, R, true>;

public:
  static constexpr Output output = Output::dense;

  /// The quartic of a signal may be off by `leeway`, where that matters only to the next order.
  SHOAL_INLINE DenseMeasure(const Model& model, const Columns<R>& columns, const Launch& launch,
                            double leeway, bool is_watching)
      : model_(model), totals_(model, columns), is_watching_(is_watching),
        tolerance_(keep_here(static_cast<Element<R>>(launch.tolerance))),
        leeway_(keep_here(static_cast<Element<R>>(leeway))),
        read_{model, fma(R(8), R(tolerance_), by_precision<R>(0x1p-48, 0x1p-21))} {}

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& path, i64 index) {
    if (!is_watching_) {
      return;
    }
    lanes_ = path.running();
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model_.size(); i < n && has_band; ++i) {
      largest = larger(abs(path.x[i]), largest);
    }
    read_.absolute = largest * by_precision<R>(0x1p-43, 0x1p-20); // See Plain::error_ratio().
    const Signals now = read_(path.time(index), path.x, path.rate());
    totals_.load(now);
    note_lingering(now, Wide<R>(path.time(index)), false);
  }

  template <class Path, class Step>
  SHOAL_INLINE void after_step(Path& path, const Step& step) {
    if (!is_watching_) {
      return;
    }
    const auto curve = step.interpolant();
    const auto read_at = [&](R theta) SHOAL_LAMBDA {
      R x[Model::capacity];
      R rate[Model::capacity];
      step.state(model_, curve, theta, x);
      const R per_time = R(1) / step.length();
      SHOAL_UNROLL
      for (int i = 0, n = model_.size(); i < n; ++i) {
        rate[i] = curve(i).slope(theta) * per_time;
      }
      return read_(step.time(theta), x, rate);
    };
    // To read the start again costs less than to carry it through the stages.
    const Signals start = read_(step.start.value(), step.from, step.first_rate);
    const Signals end = read_(step.end.value(), step.to, step.last_rate);
    const Signals middle = read_at(R(0.5));
    const Part whole{start, middle, end, step.h};
    const Mask<R> is_hard = step.taken && needs_cutting(whole);
    add(step.taken && !is_hard, {}, whole, read_at);
    if (__builtin_expect(any(is_hard), 0)) {
      path.stop(select(cut_up(is_hard && step.length() > R(0), whole, read_at),
                       R(not_a_number_status), R(ok)));
    }
  }

  template <class Path>
  SHOAL_INLINE void after_jump(Path& /*path*/, const Jump<R>& jump) {
    if (!is_watching_) {
      return;
    }
    const Signals before = read_(jump.time, jump.from, jump.first_rate);
    const Signals now = read_(jump.time, jump.to, jump.last_rate);
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (is_extreme(statistic)) {
        totals_.lower(k, jump.lanes, now(k));
      } else if (is_of_inequality(statistic)) {
        // A jump ends the wait within the band. The modes and the time are the new ones already.
        if ((model_.signal_traits(k) & is_exact_signal) != 0) {
          totals_.settle(k, jump.lanes, before(k));
        } else if ((model_.signal_traits(k) & is_plain_signal) != 0) {
          totals_.settle(k,
                         jump.lanes && abs(before(k)) > R(16) * before(k, SignalValue::rounding) +
                                                            read_.absolute,
                         before(k));
        }
        totals_.settle(k, jump.lanes, now(k));
      }
    });
  }

  template <class Path>
  SHOAL_INLINE void after_leg(Path& path, i64 /*begin*/, i64 end) {
    if (is_watching_) {
      const Signals now = read_(path.time(end), path.x, path.rate());
      note_lingering(now, Wide<R>(path.time(end)), true);
      totals_.store(lanes_, now, [](Statistic /*statistic*/) SHOAL_LAMBDA { return 1.0; });
    }
  }

private:
  /// Adaptive steps wobble about an equilibrium by their tolerance, and a switch moves the state by
  /// its rounding.
  static constexpr bool has_band = Stepper::adaptive || has_switches<Model>;

  /// A leg lingers if it begins and ends within the band.
  SHOAL_INLINE void note_lingering(const Signals& now, Wide<R> time, bool is_end) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      if (statistic != Statistic::final) {
        const Mask<R> is_within =
            (is_of_inequality(statistic) ? abs(now(k)) : R(0)) < now(k, SignalValue::band);
        if (is_end && any(is_within)) {
          const Mask<R> is_passing = is_of_inequality(statistic)
                                         ? abs(now.slope(k)) * convert<R>(time - leg_start_) >
                                               R(1024) * now(k, SignalValue::band)
                                         : Mask<R>{};
          totals_.add_to(lanes_ && is_within && was_within_[k] && !is_passing,
                         MeasureRows::lingered, k, time - leg_start_);
        }
        was_within_[k] = is_within;
      }
    });
    leg_start_ = time;
  }

  /// The time of a crossing is read from the quartic, and a square has twice its frequencies.
  [[nodiscard]] SHOAL_INLINE R allowance(int k) const {
    const bool is_strict =
        k < model_.quantities() && (statistic_of(model_, k) == Statistic::sd ||
                                    statistic_of(model_, k) == Statistic::fraction);
    return R(is_strict && Stepper::adaptive ? 32 * tolerance_ : leeway_);
  }

  /// Beside that share of its changes, the quartic may be off by a little of the signal's size.
  [[nodiscard]] SHOAL_INLINE Mask<R> is_unresolved(int k, const Part& piece, R size,
                                                   R noise) const {
    const bool has_size = k < model_.quantities() && !has_level(k);
    size = size + abs(piece.middle(k)) + (has_size ? totals_.typical_size(k) : R(0));
    return piece.is_unresolved(
        k, allowance(k), fma(R(Stepper::adaptive ? 256 * tolerance_ : leeway_ / 64), size, noise));
  }

  /// The interpolant of a method of order 5 is a quartic itself.
  [[nodiscard]] SHOAL_INLINE bool may_outrun_quartic(int k) const {
    return (Stepper::order > 5 || (model_.signal_traits(k) & is_curved_signal) != 0) &&
           (k >= model_.quantities() || statistic_of(model_, k) != Statistic::final);
  }

  [[nodiscard]] SHOAL_INLINE bool has_level(int k) const {
    return k >= model_.quantities() || is_of_inequality(statistic_of(model_, k));
  }

  /// Where a surface lies, or where an inequality would change: at the far side of its band.
  [[nodiscard]] SHOAL_INLINE R level_of(int k, const Part& piece) const {
    if (has_band && k < model_.quantities() && has_level(k)) {
      const R band = larger(piece.last(k, SignalValue::band), R(0));
      return select(totals_.holds(k), -band, band);
    }
    return piece.level_of(model_, k);
  }

  /// The quick test, which makes no allowance for rounding.
  [[nodiscard]] SHOAL_INLINE Mask<R> needs_cutting(const Part& piece) const {
    Mask<R> needs{};
    for_each_signal(0, model_.signals(), [&](int k) SHOAL_LAMBDA {
      const R level = level_of(k, piece);
      if (may_outrun_quartic(k)) {
        needs = needs || is_unresolved(k, piece, R(0), R(0));
      }
      if (has_level(k)) {
        needs = needs || piece.may_recross(k, level);
      }
      if (k >= model_.quantities()) {
        needs = needs || piece.crosses(k, level);
      }
    });
    return needs;
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> is_too_long(int k, const Part& piece,
                                                 const Part& whole) const {
    const R noise =
        R(16) * (piece.first(k, SignalValue::rounding) + piece.last(k, SignalValue::rounding));
    Mask<R> is_long{};
    if (may_outrun_quartic(k)) {
      const R size = abs(whole.first(k)) + abs(whole.last(k));
      is_long = is_unresolved(k, piece, select(is_finite(size), R(0.0625) * size, R(0)), noise);
    }
    if (has_level(k)) {
      is_long = is_long || (piece.may_recross(k, level_of(k, piece)) && piece.swing(k) > noise);
    }
    return is_long;
  }

  template <class Read>
  SHOAL_INLINE void find_lowest(int k, Mask<R> lanes, const Part& piece, Read read_at) {
    if (lanes = lanes && piece.may_fall_below(k, totals_.lowest(k)); any(lanes)) {
      const R theta = piece.turn(k, R(1));
      const Signals there = read_at(theta);
      totals_.lower(k, lanes, there(k));
      if (may_outrun_quartic(k)) {
        totals_.lower(k, lanes, read_at(piece.nearer_turn(k, theta, there.slope(k)))(k));
      }
    }
  }

  template <class Read>
  SHOAL_INLINE void add(Mask<R> lanes, Mask<R> slivers, const Part& piece, Read read_at) {
    totals_.each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      const R end = piece.last(k);
      if (is_of_inequality(statistic)) {
        if (statistic == Statistic::fraction) {
          totals_.time(k, lanes, piece);
        }

        totals_.settle(k, has_band ? lanes && abs(end) > piece.last(k, SignalValue::band) : lanes,
                       end);

      } else if (is_integral(statistic)) {
        totals_.integrate(k, lanes, slivers, piece);
      } else if (is_extreme(statistic)) {
        totals_.lower(k, lanes, end);

        find_lowest(k, lanes, piece, read_at);
      }
      totals_.note_undefined(k, lanes, end);
    });
  }

  /// Why a piece cannot be taken. An outer surface, or a quantity, may only jump with an inner one.
  struct Obstacle {
    Mask<R> is_too_long{};
    Mask<R> has_surface{};
    R theta = R(1); ///< Of that.
  };

  [[nodiscard]] SHOAL_INLINE Obstacle obstacle_in(Mask<R> open, const Part& piece,
                                                  const Part& whole) const {
    Obstacle found;
    for_each_signal(model_.quantities(), model_.signals(), [&](int k) SHOAL_LAMBDA {
      const R level = piece.level_of(model_, k);
      found.is_too_long = found.is_too_long || (open && is_too_long(k, piece, whole));
      const Mask<R> crosses = open && !found.is_too_long && piece.crosses(k, level);
      const Mask<R> is_inside = crosses && piece.first(k) != level;
      found.theta = select(is_inside, piece.crossing(k, is_inside, level),
                           select(crosses, R(0), found.theta));
      found.has_surface = found.has_surface || crosses;
      open = open && !found.is_too_long && !crosses;
    });
    for_each_signal(0, model_.quantities(), [&](int k) SHOAL_LAMBDA {
      found.is_too_long = found.is_too_long || (open && is_too_long(k, piece, whole));
    });
    return found;
  }

  /// Goes through a step in pieces. One that is too long is halved. One with a surface ends just
  /// before it, and a sliver then crosses it. Slivers grow while rounding hides where the surface
  /// is. Returns the lanes that ran out of pieces.
  template <class Read>
  SHOAL_INLINE Mask<R> cut_up(Mask<R> lanes, const Part& whole, Read read_at) {
    const R least_sliver = by_precision<R>(0x1p-36, 0x1p-20);
    R sliver = least_sliver;
    R theta(0);
    R width(1);
    R to_surface(1);
    Signals first;
    first.take(model_, whole.first);
    SHOAL_NO_UNROLL
    for (int left = 1 << 18; left > 0 && any(lanes); --left) {
      const Mask<R> is_sliver = smaller(width, to_surface) <= sliver;
      const R end = smaller(theta + larger(smaller(width, to_surface), sliver), R(1));
      const R length = end - theta;
      const Signals middle = read_at(fma(R(0.5), length, theta));
      Signals last = read_at(end);
      last.take(model_, end == R(1), whole.last);
      const Part piece{first, middle, last, length * whole.h};
      const Obstacle obstacle = obstacle_in(lanes, piece, whole);
      const Mask<R> taken = lanes && (is_sliver || !(obstacle.is_too_long || obstacle.has_surface));
      add(taken, is_sliver, piece,
          [&](R within) SHOAL_LAMBDA { return read_at(fma(within, length, theta)); });

      const Mask<R> is_full = taken && width <= to_surface;
      const Mask<R> is_sought =
          (obstacle.has_surface && !taken) || (is_sliver && !is_full && !obstacle.has_surface);
      sliver =
          select(is_sought, sliver + sliver, select(is_full || is_sliver, least_sliver, sliver));
      width = select(is_full, R(1.5) * length,
                     select(obstacle.is_too_long && !taken, R(0.5) * length, width));
      to_surface = select(obstacle.has_surface && !taken,
                          fma(obstacle.theta, length, R(-0.5) * sliver), R(1));
      theta = select(taken, end, theta);
      first.take(model_, taken, last);
      lanes = lanes && theta < R(1);
    }
    return lanes;
  }

  const Model& model_;
  MeasureTotals<Model, R> totals_;
  bool is_watching_;
  Element<R> tolerance_;
  Element<R> leeway_;
  SignalReader<Model, R> read_;
  Mask<R> lanes_{};

  Wide<R> leg_start_{};
  Mask<R> was_within_[Model::signal_capacity];
};

} // namespace shoal::kernel
