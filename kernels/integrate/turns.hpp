// Angles are integrated without their whole turns, so that they lose no digits however often they
// go round. Between legs, a tile's state has the turns again.
#pragma once

#include "kernels/integrate/observer.hpp"
#include "kernels/systems/angles.hpp"

namespace shoal::kernel {

/// The larger of `worst` and log2 of an error ratio for a step from x to y that turns far. An angle
/// can turn without any error, but a return or a section must not be passed unseen.
template <Output Wanted, class Model, class R>
SHOAL_INLINE R limit_turning(const Model& model, const R* x, const R* y, R worst) {
  if constexpr (has_angles<Model>) {
    const R most_turns = Wanted != Output::state ? R(0.1875) : by_precision<R>(16, 1);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      if (model.is_on_cylinder() && model.lead(i) == i) {
        worst = larger(R(4) * (rough_log2(y[i] - x[i]) - rough_log2(most_turns * model.circle(i))),
                       worst);
      }
    }
  }
  return worst;
}

/// Those of one leg.
template <class Model, class R>
class Turns {
  using W = Wide<R>;

public:
  // NOLINTNEXTLINE(*-member-init): take_off() fills what is used
  SHOAL_INLINE Turns(const Model& model, const Columns<R>& columns, Mask<R> lanes)
      : model_(model), columns_(columns), rows_(model.own_rows), lanes_(lanes) {}

  /// Sets the angles in x, and the model's turns. Only an angle beyond a whole turn is wrapped, and
  /// only where it `may_wrap` or its state has been set from outside.
  SHOAL_INLINE void take_off(R* x, bool may_wrap) {
    for_each_angle(model_, [&](int i) SHOAL_LAMBDA {
      const W circle = model_.wide_circle(i);
      const W whole = unwrapped_[i] = load(state_row + i);
      const W kept = load(rows_.wrapped(i));
      W& turns = model_.turns[i] = model_.turns[model_.lead(i)];
      if (model_.lead(i) == i) {
        turns = nearest_whole((whole - kept) / circle);
        const auto is_kept = fma(turns, circle, kept) == whole;
        turns = select(is_kept, turns, W(0));
        const W angle = select(is_kept, kept, whole);
        const auto wraps = abs(angle) >= circle && (W(may_wrap ? 1 : 0) > W(0) || !is_kept);
        turns = turns + select(wraps, nearest_whole(angle / circle), W(0));
      }
      const W before = nearest_whole((whole - kept) / circle);
      const auto is_kept = fma(before, circle, kept) == whole;
      x[i] = convert<R>(
          select(is_kept, fma(before - turns, circle, kept), fma(-turns, circle, whole)));
    });
  }

  /// The integrator finds the wrapped state in the tile, as it would any other.
  SHOAL_INLINE void begin_leg(R* x, bool may_wrap, W time) {
    take_off(x, may_wrap);
    for_each_angle(model_, [&](int i) SHOAL_LAMBDA {
      columns_.store(state_row + i, x[i]);
      if (const Mask<R> starts = in_phase(i, winding_starts); any(starts)) {
        start_winding(i, starts, time);
      }
    });
  }

  SHOAL_INLINE void end_leg(const R* x, W time) {
    for_each_angle(model_, [&](int i) SHOAL_LAMBDA {
      const W whole = unwrapped(model_, i, x[i]);
      columns_.store(state_row + i, select(widen<R>(lanes_), whole, unwrapped_[i]));
      columns_.store_where(lanes_, rows_.wrapped(i), x[i]);
      if (const Mask<R> is_on = in_phase(i, winding_is_on); any(is_on)) {
        measure_winding(i, is_on, whole / model_.wide_circle(i), time);
      }
      model_.turns[i] = W(0);
    });
  }

private:
  [[nodiscard]] SHOAL_INLINE W load(int row) const { return columns_.template load<W>(row); }
  [[nodiscard]] SHOAL_INLINE Mask<R> in_phase(int i, WindingPhase phase) const {
    return model_.is_on_cylinder()
               ? lanes_ && columns_.load(rows_.of(Winding::phase, i)) == R(phase)
               : Mask<R>{};
  }

  SHOAL_INLINE void start_winding(int i, Mask<R> lanes, W time) const {
    const auto set = [&](Winding value, W to)
                         SHOAL_LAMBDA { columns_.store_where(lanes, rows_.of(value, i), to); };
    set(Winding::phase, W(winding_is_on));
    set(Winding::first_turns, unwrapped_[i] / model_.wide_circle(i));
    set(Winding::first_time, time);
    set(Winding::mark_turns, W(0));
    set(Winding::mark_time, W(0));
    set(Winding::squared_turns, W(0));
    set(Winding::turns_by_time, W(0));
    set(Winding::squared_time, W(0));
  }

  /// Each stretch lasts an eighth of the time before it. With the turns a and the time b of each,
  /// the variance of all turns is about the sum of (a - rotation b)^2. One more turn allows for
  /// where on the circle the run begins and ends.
  SHOAL_INLINE void measure_winding(int i, Mask<R> lanes, W turns, W time) const {
    const auto get = [&](Winding value) SHOAL_LAMBDA { return load(rows_.of(value, i)); };
    turns = turns - get(Winding::first_turns);
    time = time - get(Winding::first_time);
    const W a = turns - get(Winding::mark_turns);
    const W b = time - get(Winding::mark_time);
    const W aa = fma(a, a, get(Winding::squared_turns));
    const W ab = fma(a, b, get(Winding::turns_by_time));
    const W bb = fma(b, b, get(Winding::squared_time));
    const W rotation = turns / time;
    const W variance = larger(fma(rotation, fma(rotation, bb, W(-2) * ab), aa), W(0));
    columns_.store_where(lanes, rows_.of(Winding::rotation, i), rotation);
    columns_.store_where(lanes, rows_.of(Winding::error, i), sqrt(variance + W(1)) / time);
    if (lanes = lanes && narrow<R>(W(9) * b >= time); any(lanes)) {
      columns_.store_where(lanes, rows_.of(Winding::mark_turns, i), turns);
      columns_.store_where(lanes, rows_.of(Winding::mark_time, i), time);
      columns_.store_where(lanes, rows_.of(Winding::squared_turns, i), aa);
      columns_.store_where(lanes, rows_.of(Winding::turns_by_time, i), ab);
      columns_.store_where(lanes, rows_.of(Winding::squared_time, i), bb);
    }
  }

  const Model& model_;
  const Columns<R>& columns_;
  OwnRows rows_;
  Mask<R> lanes_;
  W unwrapped_[Model::capacity]; ///< At the start of the leg.
};

} // namespace shoal::kernel
