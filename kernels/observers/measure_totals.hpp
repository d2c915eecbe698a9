// What each quantity of `measure` adds up within a leg.
#pragma once

#include "kernels/observers/signals.hpp"

namespace shoal::kernel {

/// Sums start from zero in each leg and then join the tile's doubles, so that single precision
/// loses nothing over a long run.
template <class Model, class R>
class MeasureTotals {
  using Row = MeasureRows;
  using Signals = Reading<Model, R>;

public:
  // NOLINTNEXTLINE(*-member-init): load() fills the arrays
  SHOAL_INLINE MeasureTotals(const Model& model, const Columns<R>& columns)
      : model_(model), columns_(columns) {}

  /// Calls `visit(k, statistic)`.
  template <class Visit>
  SHOAL_INLINE void each(Visit visit) const {
    for_each_signal(0, model_.quantities(),
                    [&](int k) SHOAL_LAMBDA { visit(k, statistic_of(model_, k)); });
  }

  /// The lanes that have not begun start from this reading.
  SHOAL_INLINE void load(const Signals& now) {
    const Mask<R> is_new = columns_.load(rows().has_begun()) == R(0);
    each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      const auto kept = [&](Row::Value value, R first) SHOAL_LAMBDA {
        return keep_here(select(is_new, first, columns_.load(rows().of(value, k))));
      };
      total_[k] = is_extreme(statistic) ? kept(Row::total, now(k)) : R(0);
      other_[k] = is_extreme(statistic)              ? kept(Row::other, now(k))
                  : statistic == Statistic::fraction ? kept(Row::other, R(0))
                                                     : R(0);
      if (is_of_inequality(statistic)) {
        holds_[k] = kept(Row::mark, select(now(k) > R(0), R(1), R(0))) > R(0);
        total_[k] = select(is_nan(now(k)), now(k), R(0));
      }
      const R value = select(is_finite(now(k)), now(k), R(0));
      mark_[k] = statistic == Statistic::sd ? kept(Row::mark, value)
                 : has_typical_size(k) ? fma(R(0.75), kept(Row::mark, R(0)), R(0.25) * abs(value))
                                       : R(0);
    });
  }

  /// `unit(statistic)` is the time that each of its sums stands for.
  template <class Unit>
  SHOAL_INLINE void store(Mask<R> lanes, const Signals& now, Unit unit) const {
    columns_.store_where(lanes, rows().has_begun(), R(1));
    each([&](int k, Statistic statistic) SHOAL_LAMBDA {
      const auto set = [&](Row::Value value, R to)
                           SHOAL_LAMBDA { columns_.store_where(lanes, rows().of(value, k), to); };
      if (statistic == Statistic::final) {
        set(Row::total, now(k));
      } else if (is_extreme(statistic)) {
        set(Row::total, total_[k]);
      } else {
        add_to(lanes, Row::total, k, convert<Wide<R>>(total_[k]) * Wide<R>(unit(statistic)));
      }
      if (statistic == Statistic::sd) {
        add_to(lanes, Row::other, k, convert<Wide<R>>(other_[k]) * Wide<R>(unit(statistic)));

      } else if (is_extreme(statistic) || statistic == Statistic::fraction) {
        set(Row::other, other_[k]);
      }
      if (is_of_inequality(statistic)) {
        set(Row::mark, select(holds_[k], R(1), R(0)));
      } else if (statistic == Statistic::sd || has_typical_size(k)) {
        set(Row::mark, mark_[k]);
      }
    });
  }

  SHOAL_INLINE void add_to(Mask<R> lanes, Row::Value value, int k, Wide<R> gain) const {
    columns_.store_where(lanes, rows().of(value, k),
                         columns_.template load<Wide<R>>(rows().of(value, k)) + gain);
  }

  /// Adds `weight` times a value, and `lean` times its slope, to the sums of an integral.
  SHOAL_INLINE void add_point(int k, R value, R weight, R slope, R lean) {
    if (statistic_of(model_, k) == Statistic::sd) {
      value = value - mark_[k];
      other_[k] = other_[k] + fma(lean, slope, weight * value);
      slope = (value + value) * slope;
      value = value * value;
    }
    total_[k] = total_[k] + fma(lean, slope, weight * value);
  }

  SHOAL_INLINE void add_point(int k, R value) {
    if (statistic_of(model_, k) == Statistic::sd) {
      value = value - mark_[k];
      other_[k] = other_[k] + value;
      total_[k] = fma(value, value, total_[k]);
    } else {
      total_[k] = total_[k] + value;
    }
  }

  /// The same for a value that lasts this long. An infinite one must not turn NaN for no time.
  SHOAL_INLINE void add_held(int k, R value, R length) {
    if ((model_.signal_traits(k) & is_curved_signal) != 0) {
      value = or_zero(length > R(0), value);
    }
    if (statistic_of(model_, k) == Statistic::sd) {
      value = value - mark_[k];
      other_[k] = fma(length, value, other_[k]);
      value = value * value;
    }
    total_[k] = fma(length, value, total_[k]);
  }

  /// A sliver may end on a singularity, so only its middle counts.
  template <class Part>
  SHOAL_INLINE void integrate(int k, Mask<R> lanes, Mask<R> slivers, const Part& piece) {
    const auto add = [&](R& sum, R from, R centre, R to, R slope_fall) SHOAL_LAMBDA {
      const R mean = piece.integral(from, centre, to, slope_fall);
      sum = select(lanes, fma(piece.h, any(slivers) ? select(slivers, centre, mean) : mean, sum),
                   sum);
    };
    const R fall = piece.first.slope(k) - piece.last.slope(k);
    if (statistic_of(model_, k) != Statistic::sd) {
      add(total_[k], piece.first(k), piece.middle(k), piece.last(k), fall);
      return;
    }
    const R a = piece.first(k) - mark_[k];
    const R m = piece.middle(k) - mark_[k];
    const R b = piece.last(k) - mark_[k];
    add(other_[k], a, m, b, fall);
    add(total_[k], a * a, m * m, b * b,
        R(2) * fma(a, piece.first.slope(k), -(b * piece.last.slope(k))));
  }

  [[nodiscard]] SHOAL_INLINE Mask<R> holds(int k) const { return holds_[k]; }
  /// Against which a small error does not matter.
  [[nodiscard]] SHOAL_INLINE R typical_size(int k) const {
    return is_extreme(statistic_of(model_, k)) ? abs(total_[k])
           : has_typical_size(k)               ? mark_[k]
                                               : R(0);
  }

  [[nodiscard]] SHOAL_INLINE R lowest(int k) const { return total_[k]; }
  SHOAL_INLINE void lower(int k, R value) { total_[k] = smaller(value, total_[k]); }
  SHOAL_INLINE void lower(int k, Mask<R> lanes, R value) {
    lower(k, select(lanes, value, infinity<R>()));
  }
  SHOAL_INLINE void lower_beyond(int k, Mask<R> lanes, R value) {
    other_[k] = select(lanes, smaller(value, other_[k]), other_[k]);
  }

  /// A comparison would pass over a signal that is not a number. A linear one is that only if the
  /// state is, or from the start.
  SHOAL_INLINE void note_undefined(int k, Mask<R> lanes, R value) {
    const Statistic statistic = statistic_of(model_, k);
    if ((model_.signal_traits(k) & is_curved_signal) != 0 &&
        (is_extreme(statistic) || is_of_inequality(statistic))) {
      total_[k] = select(lanes && is_nan(value), value, total_[k]);
    }
  }

  /// An inequality takes the side of this value, and counts if it becomes true.
  SHOAL_INLINE void count(int k, R value) {
    total_[k] = total_[k] + select(value > R(0) && !holds_[k], R(1), R(0));
    holds_[k] = value > R(0);
  }

  /// The same in some lanes, and for a fraction too.
  SHOAL_INLINE void settle(int k, Mask<R> lanes, R value) {
    const Mask<R> changes = lanes && ((value > R(0)) != holds_[k]);
    if (statistic_of(model_, k) == Statistic::count) {
      total_[k] = total_[k] + select(changes && !holds_[k], R(1), R(0));
    } else {
      total_[k] = total_[k] + select(changes, other_[k], R(0));
      other_[k] = select(lanes, R(0), other_[k]);
    }
    holds_[k] = holds_[k] != changes;
  }

  /// Adds the time for which an inequality holds, where it changes once at the most. Time on the
  /// other side is in doubt, until settle() says that the change was real.
  template <class Part>
  SHOAL_INLINE void time(int k, Mask<R> lanes, const Part& piece) {
    total_[k] = total_[k] + select(lanes && holds_[k], piece.h, R(0));
    const Mask<R> at_first = lanes && ((piece.first(k) > R(0)) != holds_[k]);
    const Mask<R> at_last = lanes && ((piece.last(k) > R(0)) != holds_[k]);
    if (any(at_first || at_last)) {
      const R theta = piece.crossing(k, at_first != at_last, R(0));
      const R share = select(at_first, select(at_last, R(1), theta), R(1) - theta);
      other_[k] = select(at_first || at_last,
                         fma(select(holds_[k], -share, share), piece.h, other_[k]), other_[k]);
    }
  }

private:
  [[nodiscard]] SHOAL_INLINE bool has_typical_size(int k) const {
    const Statistic statistic = statistic_of(model_, k);
    return statistic == Statistic::mean || statistic == Statistic::integral;
  }

  [[nodiscard]] SHOAL_INLINE MeasureRows rows() const {
    return {model_.size(), model_.quantities()};
  }

  const Model& model_;
  const Columns<R>& columns_;
  R total_[Model::signal_capacity];
  R other_[Model::signal_capacity];
  R mark_[Model::signal_capacity];
  Mask<R> holds_[Model::signal_capacity];
};

} // namespace shoal::kernel
