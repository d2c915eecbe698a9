// Records the turning points of one variable, and the state at each return: on a section, at a
// multiple of a period, at each iterate, or else at each maximum. Rings keep the latest.
#pragma once

#include "kernels/stride.hpp"

namespace shoal::kernel {

struct Orbit {
  static constexpr bool takes_noise = false;

  /// The observed time comes in thirds, and the range of each variable is kept for each.
  static constexpr int parts = 3;
  enum Returns { at_maxima, on_section, by_strobe };

  struct Rows {
    int variables;
    int ring;
    [[nodiscard]] SHOAL_SHARED int period() const { return state_row + variables; }
    [[nodiscard]] SHOAL_SHARED int strobe() const {
      return period() + 1;
    } ///< The next one's number.
    [[nodiscard]] SHOAL_SHARED int turn() const {
      return period() + 2;
    } ///< The last turning point,
    [[nodiscard]] SHOAL_SHARED int side() const {
      return period() + 3;
    } ///< 1 at a maximum, -1 at a minimum.
    /// How many maxima (0), minima (1) and returns (2) there have been.
    [[nodiscard]] SHOAL_SHARED int tally(int kind) const { return period() + 4 + kind; }
    [[nodiscard]] SHOAL_SHARED int low(int part, int i) const {
      return tally(3) + 2 * (part * variables + i);
    }
    [[nodiscard]] SHOAL_SHARED int high(int part, int i) const { return low(part, i) + 1; }
    /// A slot holds a maximum, a minimum, and a return's time and state.
    [[nodiscard]] SHOAL_SHARED int slot(i64 number) const {
      return low(parts, 0) + static_cast<int>(number % ring) * (3 + variables);
    }
    [[nodiscard]] SHOAL_SHARED int count() const { return low(parts, 0) + ring * (3 + variables); }
  };

  struct Settings {
    int part; ///< Negative in the transient.
    int ring;
    int observed;
    Returns returns;
    double ripple; ///< Turning points that differ by less than this share are one.
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if (settings.part < 0) {
      settle<Stepper>(model, columns, launch);
    } else {
      observe<Stepper>(model, columns, launch, settings);
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void observe(const Model& model, const Columns<R>& columns,
                                    const Launch& launch, const Settings& settings) {
    const Recorder<Model, R> recorder{model, columns, settings, {model.size(), settings.ring}};
    march<Stepper>(model, columns, launch, [&](const auto& stride, Mask<R> taken) SHOAL_LAMBDA {
      recorder.widen_ranges(stride.to, taken);
      if (!model.is_map()) {
        recorder.note_turn(stride, taken);
      }
      recorder.note_returns(stride, taken);
      return R(ok);
    });
  }

  template <class Model, class R>
  struct Recorder {
    const Model& model;
    const Columns<R>& columns;
    const Settings& settings;
    Rows rows;

    SHOAL_INLINE void widen_ranges(const R* x, Mask<R> taken) const {
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        const R value = select(taken, x[i], not_a_number<R>());
        columns.store(rows.low(settings.part, i),
                      smaller(value, columns.load(rows.low(settings.part, i))));
        columns.store(rows.high(settings.part, i),
                      larger(value, columns.load(rows.high(settings.part, i))));
      }
    }

    template <class Column>
    SHOAL_INLINE void store_return(Column column, int index, i64 number, const Wide<R>& time,
                                   const R* x) const {
      const int slot = rows.slot(number);
      column(rows.tally(2)) = static_cast<double>(number + 1);
      column(slot + 2) = lane(time, index);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        column(slot + 3 + i) = flush_tiny(lane(x[i], index));
      }
    }

    template <class Stride>
    SHOAL_INLINE void note_turn(const Stride& stride, Mask<R> taken) const {
      R before(0);
      R after(0);
      // Chosen in a loop, since an index that is not constant would move a GPU's arrays to memory.
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        before = i == settings.observed ? stride.first_rate()[i] : before;
        after = i == settings.observed ? stride.last_rate()[i] : after;
      }
      const Mask<R> turning = taken && before != R(0) && flip_sign(after, before) <= R(0);
      if (!any(turning)) {
        return;
      }
      Curve<R> curve{};
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        curve = i == settings.observed ? stride.curve(i) : curve;
      }
      const auto rising = [&](R s) SHOAL_LAMBDA { return flip_sign(curve.slope(s), before); };
      const R share =
          Stride::template find_zero<5>(rising(R(0)), smaller(rising(R(1)), R(0)), rising);
      const R values = flush_tiny(curve.value(share));
      const Wide<R> time = stride.time(share);
      R x[Model::capacity];
      stride.state(model, share, x);
      columns.each(turning, [&](int index, auto column) SHOAL_LAMBDA {
        const double side = lane(before, index) > 0 ? 1 : -1;
        const double value = lane(values, index);
        // After ripple, a second turn on the same side replaces the first if it goes further.
        const bool again = column(rows.side()) == side;
        const double gain = side * (value - column(rows.turn()));
        if (column(rows.side()) != 0 && gain <= (again ? 0 : settings.ripple * abs(value))) {
          return;
        }
        const int kind = side > 0 ? 0 : 1;
        const i64 number = static_cast<i64>(column(rows.tally(kind))) - (again ? 1 : 0);
        column(rows.tally(kind)) = static_cast<double>(number + 1);
        column(rows.slot(number) + kind) = column(rows.turn()) = value;
        column(rows.side()) = side;
        if (kind == 0 && settings.returns == at_maxima) {
          store_return(column, index, number, time, x);
        }
      });
    }

    template <class Stride>
    SHOAL_INLINE void note_returns(const Stride& stride, Mask<R> taken) const {
      if (settings.returns == by_strobe) {
        const auto due = [&]() SHOAL_LAMBDA {
          return columns.template load<Wide<R>>(rows.strobe()) *
                 columns.template load<Wide<R>>(rows.period());
        };
        // A step that ends on the period, but for rounding, counts as ending on it.
        const Wide<R> reached = stride.end * Wide<R>(1 + 0x1p-48);
        while (any(taken && narrow<R>(due() <= reached))) {
          const Mask<R> now = taken && narrow<R>(due() <= reached);
          add_return(stride, now, stride.share(due()));
          columns.add(rows.strobe(), select(now, R(1), R(0)));
        }
      } else if (model.conditions() > 0) {
        R before[Model::condition_capacity + 1];
        R after[Model::condition_capacity + 1];
        R variance[Model::condition_capacity + 1];
        model.gaps(model.at(stride.start), stride.from, before, variance);
        model.gaps(model.at(stride.end), stride.to, after, variance);
        if (const Mask<R> now = taken && before[0] > R(0) && after[0] <= R(0); any(now)) {
          add_return(stride, now, stride.crossing(model, 0, before[0], after[0]));
        }
      }
    }

    template <class Stride>
    SHOAL_INLINE void add_return(const Stride& stride, Mask<R> now, R share) const {
      const Wide<R> time = stride.time(share);
      R x[Model::capacity];
      stride.state(model, share, x);
      columns.each(now, [&](int index, auto column) SHOAL_LAMBDA {
        store_return(column, index, static_cast<i64>(column(rows.tally(2))), time, x);
      });
    }
  };
};

} // namespace shoal::kernel
