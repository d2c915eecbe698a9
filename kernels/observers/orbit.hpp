// Records the turning points of one variable, and the state at each return: on a section, at a
// multiple of a period, at each iterate, or else at each maximum. Rings keep the latest. They
// lie in the store, where each trajectory has a slot.
#pragma once

#include "kernels/integrate/events.hpp"
#include "kernels/integrate/integrate.hpp"
#include "kernels/observers/orbit_layout.hpp"

namespace shoal::kernel {

struct Orbit : OrbitLayout {
  static constexpr bool takes_noise = false;
  static constexpr bool takes_series = true;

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
    Mask<R> active{};

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 /*index*/) {
      set_strobe(path.now());
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        range.low[i] = load_end(rows.low(settings.part, i), i);
        range.high[i] = load_end(rows.high(settings.part, i), i);
      }
      active = path.running();
    }

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& /*path*/, const Step& step) {
      if (has_angles<Model> && model.is_map()) {
        R x[Model::capacity];
        copy(model, step.to, x);
        wrap(model, x);
        range.widen(model, x, step.taken);
      } else {
        range.widen(model, step.to, step.taken);
      }
      if constexpr (has_switches<Model>) {
        widen_by_turns(model, step, range);
      }
      if (!model.is_map()) {
        note_turn(step);
        note_seam(step);
      }
      note_returns(step);
    }

    /// A jump is a stretch of motion that takes no time, with a turning point at either end.
    template <class Path>
    SHOAL_INLINE void after_jump(Path& /*path*/, const Jump<R>& jump) {
      range.widen(model, jump.to, jump.lanes);
      const R from = observed(jump.from);
      const R change = observed(jump.to) - from;
      // What puts a state on one side of a surface is only rounding.
      const Mask<R> moves = abs(change) > fma(abs(from), by_precision<R>(0x1p-40, 0x1p-18),
                                              by_precision<R>(0x1p-800, 0x1p-90));
      const R rate = observed(jump.first_rate);
      const R before = select(moves && rate == R(0), -change, rate);
      const R after = observed(jump.last_rate);
      if (const Mask<R> turns = jump.lanes && is_turn(before, select(moves, change, after));
          any(turns)) {
        keep_turn(turns, before, from, jump.time, jump.from);
      }
      if (const Mask<R> turns = jump.lanes && moves && is_turn(change, after); any(turns)) {
        keep_turn(turns, change, observed(jump.to), jump.time, jump.to);
      }
      if (settings.returns == on_section && model.conditions() > 0) {
        keep_return(jump.lanes && events_at(model, jump.time, jump.from).value[0] > R(0) &&
                        events_at(model, jump.time, jump.to).value[0] <= R(0),
                    jump.time, jump.to);
      }
    }

    template <class Path>
    SHOAL_INLINE void after_leg(Path& /*path*/, i64 /*begin*/, i64 /*end*/) const {
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        store_end(rows.low(settings.part, i), i, range.low[i]);
        store_end(rows.high(settings.part, i), i, range.high[i]);
      }
    }

    /// In the tile, the range of a flow's angle includes its turns.
    [[nodiscard]] SHOAL_INLINE R load_end(int row, int i) const {
      if (is_angle(model, i) && !model.is_map()) {
        return convert<R>(columns.template load<Wide<R>>(row) - unwrapped(model, i, R(0)));
      }
      return columns.load(row);
    }
    SHOAL_INLINE void store_end(int row, int i, R value) const {
      if (is_angle(model, i) && !model.is_map()) {
        columns.store_where(active, row, unwrapped(model, i, value));
      } else {
        columns.store(row, value);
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

    [[nodiscard]] SHOAL_INLINE R observed(const R* values) const {
      R value(0);
      SHOAL_UNROLL
      for (int i = 0, n = model.size(); i < n; ++i) {
        value = pick(i, values[i], value);
      }
      return value;
    }
    SHOAL_INLINE static Mask<R> is_turn(R before, R after) {
      return before != R(0) && flip_sign(after, before) <= R(0);
    }

    template <class Step>
    SHOAL_INLINE void note_turn(const Step& step) const {
      const R before = observed(step.first_rate);
      const Mask<R> turning = step.taken && is_turn(before, observed(step.last_rate));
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
      const R theta = find_zero<5>(larger(rising(R(0)), R(0)), smaller(rising(R(1)), R(0)), rising);
      R x[Model::capacity];
      step.state(model, curves, theta, x);
      keep_turn(turning, before, curve.value(theta), step.time(theta), x);
    }

    /// `before` is the rate with which the observed variable has come to these values.
    SHOAL_INLINE void keep_turn(Mask<R> turning, R before, R values, const Wide<R>& time,
                                const R* state) const {
      values = flush_tiny(values);
      R x[Model::capacity];
      copy(model, state, x);
      wrap(model, x);
      Wide<R> whole{};
      const bool is_on_circle = is_angle(model, settings.observed);
      for_each_angle(
          model, [&](int i) SHOAL_LAMBDA { whole = pick(i, unwrapped(model, i, values), whole); });
      const R shown = is_on_circle ? observed(x) : values;
      columns.each(turning, [&](int index, auto column) SHOAL_LAMBDA {
        const double side = lane(before, index) > 0 ? 1 : -1;
        const double value = is_on_circle ? lane(whole, index) : lane(values, index);
        // After ripple, a second turn on the same side replaces the first if it goes further.
        const bool again = column(rows.last_side()) == side;
        const double gain = side * (value - column(rows.last_turn()));
        const double ripple =
            settings.ripple * smaller<double>(abs(lane(shown, index)), lane(reach, index)) +
            lane(noise, index);
        if (column(rows.last_side()) != 0 && gain <= (again ? 0 : ripple)) {
          return;
        }
        const Kind kind = side > 0 ? maxima : minima;
        const i64 number = static_cast<i64>(column(rows.tally(kind))) - (again ? 1 : 0);
        column(rows.tally(kind)) = static_cast<double>(number + 1);
        rows.record(store, column(rows.slot()))[rows.entry(kind, rows.position(number))] =
            lane(shown, index);
        column(rows.last_turn()) = value;
        column(rows.last_side()) = side;
        if (kind == maxima && settings.returns == at_maxima) {
          store_return(column, index, number, time, x);
        }
      });
    }

    /// An angle that has gone once round without a turning point returns where it leaves its range.
    template <class Step>
    SHOAL_INLINE void note_seam([[maybe_unused]] const Step& step) const {
      if constexpr (has_angles<Model>) {
        if (settings.returns != at_maxima || !is_angle(model, settings.observed)) {
          return;
        }
        R circle(1);
        for_each_angle(model,
                       [&](int i) SHOAL_LAMBDA { circle = pick(i, model.circle(i), circle); });
        const R from = observed(step.from);
        const R to = observed(step.to);
        const R first = turns_beyond_range(from, circle, false);
        const R last = turns_beyond_range(to, circle, false);
        const Mask<R> passes = step.taken && first != last;
        if (!any(passes)) {
          return;
        }
        using W = Wide<R>;
        const W count = columns.template load<W>(rows.tally(maxima)) +
                        columns.template load<W>(rows.tally(minima)) + W(1);
        const Mask<R> is_back =
            passes && narrow<R>(columns.template load<W>(rows.turns_at_seam()) == count);
        columns.store_where(passes, rows.turns_at_seam(), count);
        const R seam = (smaller(first, last) + R(0.5)) * circle;
        const auto curves = step.interpolant();
        const auto short_of_seam = [&](R theta) SHOAL_LAMBDA {
          R x[Model::capacity];
          step.state(model, curves, theta, x);
          return flip_sign(seam - observed(x), to - from);
        };
        add_return(step, is_back, find_zero<6>(abs(seam - from), -abs(seam - to), short_of_seam));
      }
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
        const EventSearch<Model, Step, R> search(model, step);
        const R theta =
            search.locate(0, !(search.before.value[0] > R(0)), search.after.value[0] <= R(0));
        if (const Mask<R> now = !(theta > R(1)); any(now)) {
          add_return(step, now, theta);
        }
      }
    }

    template <class Step>
    SHOAL_INLINE void add_return(const Step& step, Mask<R> now, R theta) const {
      R x[Model::capacity];
      step.state(model, step.interpolant(), theta, x);
      keep_return(now, step.time(theta), x);
    }

    SHOAL_INLINE void keep_return(Mask<R> now, const Wide<R>& time, const R* state) const {
      R x[Model::capacity];
      copy(model, state, x);
      wrap(model, x);
      columns.each(now, [&](int index, auto column) SHOAL_LAMBDA {
        store_return(column, index, static_cast<i64>(column(rows.tally(returns))), time, x);
      });
    }
  };
};

} // namespace shoal::kernel
