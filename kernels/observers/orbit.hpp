// Records the turning points of one variable, and the state at each return: on a section, at a
// multiple of a period, at each iterate, or else at each maximum. Rings keep the latest. They
// lie in the store, where each trajectory has a slot.
#pragma once

#include "kernels/integrate/events.hpp"
#include "kernels/integrate/integrate.hpp"

namespace shoal::kernel {

struct Orbit {
  static constexpr bool takes_noise = false;

  /// The observed time comes in thirds, and the range of each variable is kept for each.
  static constexpr int parts = 3;
  enum Returns { at_maxima, on_section, by_strobe };
  /// What is counted, and has a ring. That of the returns holds their times.
  enum Kind { maxima, minima, returns };

  struct Rows {
    int variables;
    int ring;
    int first;

    [[nodiscard]] SHOAL_SHARED int period() const { return first; }
    [[nodiscard]] SHOAL_SHARED int next_strobe() const { return period() + 1; }
    [[nodiscard]] SHOAL_SHARED int last_turn() const { return period() + 2; }
    /// 1 if the last turning point was a maximum, and -1 if it was a minimum.
    [[nodiscard]] SHOAL_SHARED int last_side() const { return period() + 3; }
    [[nodiscard]] SHOAL_SHARED int slot() const { return period() + 4; }
    /// The period that the returns suggest, after given times.
    [[nodiscard]] SHOAL_SHARED int claim() const { return period() + 5; }
    [[nodiscard]] SHOAL_SHARED int tally(Kind kind) const { return period() + 6 + kind; }
    [[nodiscard]] SHOAL_SHARED int low(int part, int i) const {
      return tally(returns) + 1 + 2 * (part * variables + i);
    }
    [[nodiscard]] SHOAL_SHARED int high(int part, int i) const { return low(part, i) + 1; }
    [[nodiscard]] SHOAL_SHARED int count() const { return low(parts, 0); }

    // The places in a slot's record, by the position in the ring.
    [[nodiscard]] SHOAL_SHARED int entry(Kind kind, int position) const {
      return kind * ring + position;
    }
    [[nodiscard]] SHOAL_SHARED int returned_state(int position) const {
      return 3 * ring + position * variables;
    }
    [[nodiscard]] SHOAL_SHARED int record_size() const { return returned_state(ring); }
    SHOAL_INLINE double* record(double* store, double slot) const {
      return store + static_cast<i64>(slot) * record_size();
    }
    [[nodiscard]] SHOAL_INLINE int position(i64 number) const {
      return static_cast<int>(number < ring            ? number
                              : number < 2 * i64{ring} ? number - ring
                                                       : number % ring);
    }
  };

  struct Settings {
    int part; ///< Negative in the transient.
    int ring;
    int observed;
    Returns returns;
    double ripple; ///< Turning points that differ by less than this fraction are one.
    int first_row;

    [[nodiscard]] SHOAL_SHARED Rows rows(int variables) const {
      return {variables, ring, first_row};
    }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    if (settings.part < 0) {
      integrate_slice<Stepper>(model, columns, launch);
    } else {
      observe<Stepper>(model, columns, launch, settings);
    }
  }

  template <class Stepper, class Model, class R>
  SHOAL_OUTLINE static void observe(const Model& model, const Columns<R>& columns,
                                    const Launch& launch, const Settings& settings) {
    integrate_slice<Stepper>(
        model, columns, launch,
        Recorder<Model, R>{
            {}, model, columns, settings, settings.rows(model.size()), launch.store});
  }

  template <class Model, class R>
  struct Recorder : Observer {
    static constexpr Output output = Output::events;
    const Model& model;
    const Columns<R>& columns;
    const Settings& settings;
    Rows rows;
    double* store;
    R reach = infinity<R>(); ///< Ripple is a fraction of a value, or of this if that is less,
    R noise = R(0);          ///< and at least this.
    Alarm<R> strobe{};
    Range<Model::capacity, R> range{};

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 /*index*/) {
      set_strobe(path.now());
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        range.low[i] = columns.load(rows.low(settings.part, i));
        range.high[i] = columns.load(rows.high(settings.part, i));
      }
    }

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& /*path*/, const Step& step) {
      range.widen(model, step.to, step.taken);
      if (!model.is_map()) {
        note_turn(step);
      }
      note_returns(step);
    }

    template <class Path>
    SHOAL_INLINE void after_leg(Path& /*path*/, i64 /*begin*/, i64 /*end*/) const {
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        columns.store(rows.low(settings.part, i), range.low[i]);
        columns.store(rows.high(settings.part, i), range.high[i]);
      }
    }

    SHOAL_INLINE void set_strobe(const Moment<R>& now) {
      strobe.set(columns.template load<Wide<R>>(rows.next_strobe()) *
                     columns.template load<Wide<R>>(rows.period()),
                 now);
    }

    template <class Column>
    SHOAL_INLINE void store_return(Column column, int index, i64 number, const Wide<R>& time,
                                   const R* x) const {
      double* record = rows.record(store, column(rows.slot()));
      const int position = rows.position(number);
      column(rows.tally(returns)) = static_cast<double>(number + 1);
      record[rows.entry(returns, position)] = lane(time, index);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        record[rows.returned_state(position) + i] = flush_tiny(lane(x[i], index));
      }
    }

    /// The observed variable is picked in a loop and by value, since an index or an address that is
    /// not constant would move a GPU's arrays to memory.
    template <class T>
    [[nodiscard]] SHOAL_INLINE T pick(int i, T own, T otherwise) const {
      if (i == settings.observed) {
        otherwise = own;
      }
      return otherwise;
    }

    template <class Step>
    SHOAL_INLINE void note_turn(const Step& step) const {
      R before(0);
      R after(0);

      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        before = pick(i, step.first_rate[i], before);
        after = pick(i, step.last_rate[i], after);
      }
      const Mask<R> turning = step.taken && before != R(0) && flip_sign(after, before) <= R(0);
      if (!any(turning)) {
        return;
      }
      const auto curves = step.interpolant();
      decltype(curves(0)) curve{};
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        curve = pick(i, curves(i), curve);
      }
      const auto rising = [&](R theta)
                              SHOAL_LAMBDA { return flip_sign(curve.slope(theta), before); };
      const R theta = find_zero<5>(rising(R(0)), smaller(rising(R(1)), R(0)), rising);
      const R values = flush_tiny(curve.value(theta));
      const Wide<R> time = step.time(theta);
      R x[Model::capacity];
      step.state(model, curves, theta, x);
      columns.each(turning, [&](int index, auto column) SHOAL_LAMBDA {
        const double side = lane(before, index) > 0 ? 1 : -1;
        const double value = lane(values, index);
        // After ripple, a second turn on the same side replaces the first if it goes further.
        const bool again = column(rows.last_side()) == side;
        const double gain = side * (value - column(rows.last_turn()));
        const double ripple =
            settings.ripple * smaller<double>(abs(value), lane(reach, index)) + lane(noise, index);
        if (column(rows.last_side()) != 0 && gain <= (again ? 0 : ripple)) {
          return;
        }
        const Kind kind = side > 0 ? maxima : minima;
        const i64 number = static_cast<i64>(column(rows.tally(kind))) - (again ? 1 : 0);
        column(rows.tally(kind)) = static_cast<double>(number + 1);
        rows.record(store, column(rows.slot()))[rows.entry(kind, rows.position(number))] =
            column(rows.last_turn()) = value;
        column(rows.last_side()) = side;
        if (kind == maxima && settings.returns == at_maxima) {
          store_return(column, index, number, time, x);
        }
      });
    }

    template <class Step>
    SHOAL_INLINE void note_returns(const Step& step) {
      if (settings.returns == by_strobe) {
        for (Mask<R> now = strobe.template rings<true>(step); any(now);
             now = strobe.template rings<true>(step)) {
          add_return(step, now, step.theta(strobe.due()));
          columns.add(rows.next_strobe(), select(now, R(1), R(0)));
          set_strobe(step.end);
        }
      } else if (model.conditions() > 0) {
        const R before = events_at(model, step.start.value(), step.from).value[0];
        const R after = events_at(model, step.end.value(), step.to).value[0];
        if (const Mask<R> now = step.taken && before > R(0) && after <= R(0); any(now)) {
          add_return(step, now, locate_event(model, step, 0, before, after));
        }
      }
    }

    template <class Step>
    SHOAL_INLINE void add_return(const Step& step, Mask<R> now, R theta) const {
      const Wide<R> time = step.time(theta);
      R x[Model::capacity];
      step.state(model, step.interpolant(), theta, x);
      columns.each(now, [&](int index, auto column) SHOAL_LAMBDA {
        store_return(column, index, static_cast<i64>(column(rows.tally(returns))), time, x);
      });
    }
  };
};

} // namespace shoal::kernel
