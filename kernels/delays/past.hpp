// Reads and writes the past of a pack of trajectories.
//
// A model with delays has a PastState as `past`, and
//   past_layout(), reads(), variable_of(read), read_traits(read), slot_of(variable)
//   history(variable, time, starts, out)   its value and its slope before the records begin
//   lags(forcing, x, out)                  of all reads
#pragma once

#include "kernels/delays/ring.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// The polynomials of one step, for all values of a system.
template <class R, int Capacity>
struct StepCurves {
  Wide<R> start;
  Wide<R> per_time;
  R terms[Capacity];
};

template <class R, int Reads, int Values, int Vectors, int Terms>
struct PastState { // NOLINT(*-member-init): attach() and the steps fill it
  /// The record that a read last used in each lane. Most stages of a step find it there.
  struct Cursor {
    Wide<R> from;
    Wide<R> to;
    Wide<R> per_time;
    Wide<R> theta; ///< Of the last reading.
    Wide<R> terms[(Vectors + 1) * Terms];
    i64 numbers[LaneTraits<R>::count];
  };

  double* rows;
  i64 stride;
  double* pool;
  Wide<R> end;
  Wide<R> turn; ///< Readings after this time are those of a step's inside or end.
  Wide<R> reach;
  Mask<R> readers; ///< The values of the other lanes mean nothing.
  Mask<R> writers;
  Mask<R> overlaps;  ///< Has read from the step that is being taken,
  Mask<R> has_draft; ///< or could guess at that from the last one.
  bool has_guess;
  bool has_vectors;
  R longest_step; ///< That resolves the tangent vectors.
  StepCurves<R, Values * Terms> draft;
  StepCurves<R, Values * Terms> guess;
  Cursor cursors[Reads];
};

/// Runs `visit(lane)` for each lane of a mask.
template <class R, class Visit>
SHOAL_INLINE void for_each_lane(Mask<R> mask, Visit visit) {
  if constexpr (LaneTraits<R>::count == 1) {
    if (mask) {
      visit(0);
    }
  } else {
#if !defined(__CUDACC__)
    for (u64 bits = lane_bits(mask); bits != 0; bits &= bits - 1) {
      visit(__builtin_ctzll(bits));
    }
#endif
  }
}

template <class Model, class R>
struct Past {
  using W = Wide<R>;
  const Model& model;

  SHOAL_INLINE explicit Past(const Model& model) : model(model) {}

  [[nodiscard]] SHOAL_INLINE PastLayout layout() const { return model.past_layout(); }
  [[nodiscard]] SHOAL_INLINE Columns<R> rows() const {
    return {model.past.rows, model.past.stride};
  }
  [[nodiscard]] SHOAL_INLINE W load(PastRow row) const {
    return rows().template load<W>(static_cast<int>(row));
  }
  [[nodiscard]] SHOAL_INLINE PastRing ring(int index) const {
    return {{model.past.rows + index, model.past.stride}, model.past.pool, layout()};
  }
  /// The state, and the tangent vectors if those are carried.
  [[nodiscard]] SHOAL_INLINE int curves() const {
    return model.past.has_vectors ? layout().vectors + 1 : 1;
  }

  /// The lanes may then read, but not write. `rows` is their first of the past's.
  SHOAL_INLINE void attach(const Launch& launch, double* first_row) const {
    auto& past = model.past;
    past.rows = first_row;
    past.stride = launch.stride;
    past.pool = launch.past;
    past.reach = load(PastRow::reach);
    past.readers = R(0) == R(0);
    past.writers = past.overlaps = past.has_draft = {};
    past.has_guess = past.has_vectors = false;
    past.longest_step = infinity<R>();
    SHOAL_NO_UNROLL
    for (int r = 0; r < model.reads(); ++r) {
      auto& cursor = past.cursors[r];
      cursor.from = cursor.per_time = W(0);
      SHOAL_NO_UNROLL
      for (int j = 0; j < (layout().vectors + 1) * layout().terms; ++j) {
        cursor.terms[j] = W(0);
      }
      SHOAL_NO_UNROLL
      for (i64& number : cursor.numbers) {
        number = 0;
      }
    }
    refresh();
  }

  /// After the records have changed in any way but by commit().
  SHOAL_INLINE void refresh() const {
    model.past.end = load(PastRow::end);
    begin_step();
    SHOAL_UNROLL
    for (int r = 0; r < model.reads(); ++r) {
      model.past.cursors[r].to = -infinity<W>();
    }
  }

  SHOAL_CALLED void begin_leg(Mask<R> lanes) const {
    model.past.readers = model.past.writers = lanes;
    model.past.has_draft = {};
    for_each_lane<R>(lanes && narrow<R>(load(PastRow::next_region) > W(0)),
                     [&](int index) SHOAL_LAMBDA { ring(index).move(); });
    refresh();
  }

  /// From now on, a reading at the end of the records takes the later side of a jump in the past.
  SHOAL_INLINE void begin_step() const {
    model.past.turn = fma(model.past.end, W(0x1p-47), model.past.end);
  }

  /// Notes where the records end, for go_back() after steps aside.
  static constexpr int mark_size =
      static_cast<int>(PastRow::last_break) - static_cast<int>(PastRow::records) + 1;
  SHOAL_INLINE void mark(W* marks) const {
    for (int k = 0; k < mark_size; ++k) {
      marks[k] = rows().template load<W>(static_cast<int>(PastRow::records) + k);
    }
    model.past.readers = R(0) == R(0);
  }
  SHOAL_INLINE void go_back(const W* marks) const {
    for (int k = 0; k < mark_size; ++k) {
      rows().store(static_cast<int>(PastRow::records) + k, marks[k]);
    }
    refresh();
  }

  /// After a leg of adaptive steps. If a ring could fill in the next, the slice has to end, so that
  /// the host can give it a larger region.
  [[nodiscard]] SHOAL_CALLED bool asks_for_room(const Launch& launch) const {
    bool asks = false;
    for_each_lane<R>(model.past.writers, [&](int index) SHOAL_LAMBDA {
      const PastRing own = ring(index);
      const double most =
          larger<double>(layout().most_records(), 4 * own[PastRow::reach] / launch.dt);
      if (!own.has_room(leg_steps + 1) && own[PastRow::capacity] < most) {
        own[PastRow::next_region] = -1;
        launch.notes->mark = launch.mark;
        asks = true;
      }
    });
    return asks;
  }

  /// By how much rounding, or the search for a breakpoint, can miss a record's start.
  [[nodiscard]] SHOAL_INLINE W margin(int r, W time) const {
    const double share = !is_double<R>                               ? 0x1p-19
                         : (model.read_traits(r) & has_own_lag) != 0 ? 0x1p-24
                                                                     : 0;
    return fma(time, W(0x1p-48), W(share) * model.past.reach);
  }

  /// Read number r at this time. `present` is its variable's value then.
  template <class Time>
  [[nodiscard]] SHOAL_STEP R value(int r, Time time, R lag, R present) const {
    const auto& cursor = aim(r, convert_time(time), lag, present);
    const int i = model.variable_of(r);
    const W whole = polynomial_at(cursor.terms, layout().terms, cursor.theta);
    const R found = convert<R>(is_angle(model, i) ? whole - unwrapped(model, i, R(0)) : whole);
    if ((model.read_traits(r) & is_bounded) == 0) {
      return found;
    }
    R x[Model::capacity] = {}; // A polynomial can overshoot a bound between its ends.
    x[i] = found;
    model.confine(x);
    return x[i];
  }

  template <class Time>
  [[nodiscard]] SHOAL_STEP R slope(int r, Time time, R lag, R present) const {
    const auto& cursor = aim(r, convert_time(time), lag, present);
    W sum(0);
    SHOAL_UNROLL_ALWAYS
    for (int j = layout().terms - 1; j > 0; --j) {
      sum = fma(sum, cursor.theta, W(j) * cursor.terms[j]);
    }
    return convert<R>(sum * cursor.per_time);
  }

  /// Tangent vector k, where read r was last taken.
  [[nodiscard]] SHOAL_INLINE R tangent(int r, int k) const {
    const auto& cursor = model.past.cursors[r];
    return convert<R>(
        polynomial_at(cursor.terms + (k + 1) * layout().terms, layout().terms, cursor.theta));
  }

  /// Writes one lane's Echoes of a state at this time, so many of each variable.
  SHOAL_CALLED void read_echoes(int index, double time, int each, double* out) const {
    const PastRing own = ring(index);
    const double spacing = even_spacing(own[PastRow::reach], each, model.is_map());
    for (int i = 0; i < model.size(); ++i) {
      for (int j = 1; j <= each && model.slot_of(i) >= 0; ++j) {
        const double then =
            larger(time - smaller(j * spacing, own[PastRow::reach]), own[PastRow::begin]);
        *out++ =
            flush_tiny(own.value(model.slot_of(i), then) - lane(unwrapped(model, i, R(0)), index));
      }
    }
  }

  /// Makes a record of the draft, up to this time. Returns the lanes whose rings are full.
  SHOAL_STEP Mask<R> commit(Mask<R> lanes, W end) const {
    auto& past = model.past;
    lanes = lanes && past.writers && narrow<R>(end > past.end);
    const int n = model.size();
    const int terms = layout().terms;
    R is_full(0);
    for_each_lane<R>(lanes, [&](int index) SHOAL_LAMBDA {
      const PastRing own = ring(index);
      if (!own.has_room(1)) {
        set_lane(is_full, index, Element<R>(1));
        return;
      }
      double* record = own.add(lane(past.draft.start, index), lane(past.draft.per_time, index),
                               lane(end, index));
      SHOAL_UNROLL
      for (int i = 0; i < n; ++i) {
        if (const int slot = model.slot_of(i); slot >= 0) {
          for (int k = 0, count = curves(); k < count; ++k) {
            SHOAL_UNROLL_ALWAYS
            for (int j = 0; j < terms; ++j) {
              record[layout().curve(slot, k) + j] =
                  lane(past.draft.terms[(k * n + i) * terms + j], index);
            }
          }
          if (is_angle(model, i)) {
            record[layout().curve(slot, 0)] =
                lane(unwrapped(model, i, past.draft.terms[i * terms]), index);
          }
        }
      }
    });
    past.end = select(widen<R>(lanes), end, past.end);
    return is_full != R(0);
  }

private:
  template <class Time>
  SHOAL_INLINE static W convert_time(Time time) {
    return W(time);
  }

  [[nodiscard]] SHOAL_INLINE const auto& aim(int r, W time, R lag, R present) const {
    auto& cursor = model.past.cursors[r];
    const W then = time - convert<W>(lag);
    const W near = margin(r, time);
    // The record is chosen from within the step, so that a jump at either end stays outside.
    W key = then + select(time > model.past.turn, -near, near);
    if ((model.read_traits(r) & has_own_lag) != 0) {
      const auto is_allowed =
          convert<W>(lag) >= -near && convert<W>(lag) <= model.past.reach + near;
      key = select(is_allowed, key, not_a_number<W>());
    }
    if (const auto is_there = key >= cursor.from && key < cursor.to;
        any(widen<R>(model.past.readers) && !is_there)) {
      locate(r, key, then, lag, present);
    }
    cursor.theta = (then - cursor.from) * cursor.per_time;
    return cursor;
  }

  /// Loads the cursor of each lane that has left its record.
  SHOAL_CALLED void locate(int r, const W& key, const W& then, const R& lag,
                           const R& present) const {
    auto& past = model.past;
    auto& cursor = past.cursors[r];
    const Mask<R> lanes = past.readers && !narrow<R>(key >= cursor.from && key < cursor.to);
    const Mask<R> is_recorded = narrow<R>(key >= load(PastRow::begin) && key < past.end);
    const int first = layout().curve(model.slot_of(model.variable_of(r)), 0);
    for_each_lane<R>(lanes && is_recorded, [&](int index) SHOAL_LAMBDA {
      const PastRing own = ring(index);
      const i64 number = cursor.numbers[index] =
          own.find(lane(key, index), cursor.numbers[index] + 1);
      const double* record = own.record(number);
      set_lane(cursor.from, index, record[PastLayout::start]);
      set_lane(cursor.to, index, own.end_of(number));
      set_lane(cursor.per_time, index, record[PastLayout::per_time]);
      for (int k = 0, count = curves(), terms = layout().terms; k < count; ++k) {
        SHOAL_UNROLL_ALWAYS
        for (int j = 0; j < terms; ++j) {
          set_lane(cursor.terms[k * terms + j], index, record[first + k * terms + j]);
        }
      }
    });
    if (any(lanes && !is_recorded)) {
      look_outside(r, lanes && !is_recorded, key, then, lag, present);
    }
  }

  /// The history, the step that is being taken, or else the present. None of them is kept.
  SHOAL_CALLED void look_outside(int r, const Mask<R>& lanes, const W& key, const W& then,
                                 const R& lag, const R& present) const {
    auto& past = model.past;
    auto& cursor = past.cursors[r];
    const int i = model.variable_of(r);
    const int terms = layout().terms;
    const auto wide = widen<R>(lanes);
    const bool is_fixed = (model.read_traits(r) & has_own_lag) == 0;
    const Mask<R> is_valid = narrow<R>(key < infinity<W>()) && (is_fixed ? lag >= R(0) : lanes);
    const auto is_early = wide && key < load(PastRow::begin);
    W line[2] = {select(widen<R>(is_valid), unwrapped(model, i, present), not_a_number<W>()), W(0)};
    if (any(is_early)) {
      W history[2];
      model.history(i, smaller(then - load(PastRow::begin), W(0)), Starts{rows()}, history);
      line[0] = select(is_early, history[0], line[0]);
      line[1] = select(is_early, history[1], line[1]);
    }
    // A fixed lag of zero has a branch of its own in the equations.
    const Mask<R> guesses = past.has_guess ? lanes && is_valid && !narrow<R>(is_early) &&
                                                 (is_fixed ? lag > R(0) : lanes)
                                           : Mask<R>{};
    past.overlaps = past.overlaps || guesses;
    const auto from_guess = widen<R>(guesses);
    const bool any_guesses = any(guesses);
    cursor.from = select(wide, then, cursor.from);
    cursor.to = select(wide, -infinity<W>(), cursor.to);
    cursor.per_time = select(wide, W(1), cursor.per_time);
    if (any_guesses) {
      cursor.from = select(from_guess, past.guess.start, cursor.from);
      cursor.per_time = select(from_guess, past.guess.per_time, cursor.per_time);
    }
    SHOAL_NO_UNROLL
    for (int k = 0; k < curves(); ++k) {
      SHOAL_NO_UNROLL
      for (int j = 0; j < terms; ++j) {
        W& term = cursor.terms[k * terms + j];
        term = select(wide, k == 0 && j < 2 ? line[j] : W(0), term);
        if (any_guesses) {
          const R guess = past.guess.terms[(k * model.size() + i) * terms + j];
          term =
              select(from_guess, k + j == 0 ? unwrapped(model, i, guess) : convert<W>(guess), term);
        }
      }
    }
  }

  /// The starting value of each variable.
  struct Starts {
    Columns<R> rows;

    SHOAL_INLINE W operator[](int i) const {
      return rows.template load<W>(PastLayout::start_row(i));
    }
  };
};

/// Calls `use(past)` if the model has delays.
template <class R, class Model, class Use>
SHOAL_INLINE void with_past([[maybe_unused]] const Model& model, [[maybe_unused]] Use use) {
  if constexpr (has_past<Model>) {
    if (model.reads() > 0) {
      use(Past<Model, R>{model});
    }
  }
}

} // namespace shoal::kernel
