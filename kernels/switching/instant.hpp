// All that happens at one instant: surfaces are crossed, held or left, and events reset the state.
// Each lane takes its triggers one at a time, the lowest number first, and reflecting bounds last.
#pragma once

#include "kernels/switching/crossing.hpp"
#include "kernels/switching/saltation.hpp"
#include "kernels/systems/own_rows.hpp"

namespace shoal::kernel {

/// Why a trigger is due.
struct Cause {
  static constexpr int jump = 1; ///< Something else at this instant has made its condition true.
  static constexpr int time = 2;
  static constexpr int push =
      3; ///< Something has moved it off an obstacle, perhaps only by rounding.
  static constexpr int lower_guard = 4;
  static constexpr int upper_guard = 5;
};

template <class Model, class R, class Matrix>
class Instant {
  using Surface = SurfaceAt<Model, R>;
  using Forcing = typename Model::Forcing;

public:
  /// A rebound is over once its speed is below `least_rebound` times that of the hardest impact.
  /// `h` is the step that has led here.
  SHOAL_INLINE Instant(const Model& model, const Columns<R>& columns, Wide<R> time, R h,
                       R least_rebound)
      : model_(model), columns_(columns), forcing_(model.at(just_after(time))), modes_{model},
        saltation_(model), h_(h), least_rebound_(least_rebound) {}

  [[nodiscard]] SHOAL_INLINE const Forcing& forcing() const { return forcing_; }
  /// Once the clocks have changed.
  SHOAL_INLINE void read_forcing(Wide<R> time) { forcing_ = model_.at(just_after(time)); }
  SHOAL_INLINE Matrix& saltation() { return saltation_; }

  SHOAL_INLINE void make_due(Mask<R> lanes, int trigger, int cause) {
    modes_.due[trigger] = select(lanes, number<R>(cause), modes_.due[trigger]);
  }

  /// Puts the state exactly on the surface that a step has ended on, or just beyond one that an
  /// event's condition excludes. The crossing is then due, and so is any other at the same point.
  SHOAL_INLINE void land(Mask<R> lanes, Crossing<R> crossing, R* x, const R* rate) {
    const R guard = crossing.guard;
    has_approached_ = crossing.theta > R(0x1p-10F);
    R trigger(0);
    SHOAL_UNROLL
    for (int g = 0, count = model_.guards(); g < count; ++g) {
      const int traits = model_.traits_of_guard(g);
      trigger = select(guard == number<R>(traits), number<R>(traits / guard_traits), trigger);
    }
    const Surface surface(model_, forcing_, x, trigger);
    const Mask<R> is_beyond = is_event(trigger) && !surface.has(lands_exactly);
    surface.place(lanes && mode_of(trigger, held_mode(0)) == R(0),
                  select(is_beyond, -surface.margin(), R(0)), x);
    Guards<Model, R> guards;
    guards.read(
        model_, [&]() SHOAL_LAMBDA { return forcing_; }, x, rate);
    SHOAL_UNROLL
    for (int g = 0, count = model_.guards(); g < count; ++g) {
      const int traits = model_.traits_of_guard(g);
      Mask<R> is_crossed = guard == number<R>(traits);
      if (count > 1) {
        is_crossed = is_crossed || (guards(g) <= R(0) && guards(g, GuardValue::slope) < R(0));
      }
      make_due(lanes && is_crossed, traits / guard_traits,
               (traits & is_upper_guard) != 0 ? Cause::upper_guard : Cause::lower_guard);
    }
  }

  /// Changes the state, its rate and the modes. Returns the lanes in which events pile up.
  SHOAL_INLINE Mask<R> pass(Mask<R> lanes, R* x, R* rate) {
    for (int rounds = 8 * model_.triggers() + 1; rounds > 0 && any(lanes); --rounds) {
      take_next(lanes, x, rate);
      Mask<R> is_due{};
      SHOAL_UNROLL
      for (int k = 0, count = model_.triggers(); k < count; ++k) {
        is_due = is_due || modes_.due[k] != R(0);
      }
      lanes = lanes && is_due;
    }
    return lanes || piles_up_;
  }

private:
  /// One trigger's turn.
  struct Turn {
    R trigger = R(-1);
    R cause = R(0);
    Mask<R> fires{};
    Mask<R> holds{}; ///< Afterwards.
  };

  [[nodiscard]] SHOAL_INLINE bool has_events() const {
    return model_.triggers() > model_.switches();
  }
  [[nodiscard]] SHOAL_INLINE Mask<R> is_event(R trigger) const {
    return (has_events() ? model_.switches() == 0 ? R(0) : trigger : R(-1)) >=
           number<R>(model_.switches());
  }
  [[nodiscard]] SHOAL_INLINE R mode_of(R trigger, int first) const {
    R mode(0);
    SHOAL_UNROLL
    for (int k = 0, count = model_.triggers(); k < count; ++k) {
      if (first == side_mode(0) || modes_.may_be_held(k)) {
        mode = select(trigger == number<R>(k), model_.mode[side_mode(k) + first], mode);
      }
    }
    return mode;
  }

  SHOAL_INLINE Turn next_turn(Mask<R> lanes) {
    Turn turn;
    // An event on a reflecting bound acts before that stops the state.
    offer_turn(lanes, false, turn);
    offer_turn(lanes, true, turn);
    return turn;
  }

  SHOAL_INLINE void offer_turn(Mask<R> lanes, bool to_reflecting, Turn& turn) {
    SHOAL_UNROLL
    for (int k = 0, count = model_.triggers(); k < count; ++k) {
      if (((model_.traits(k) & is_bound) != 0 && modes_.may_be_held(k)) == to_reflecting) {
        const Mask<R> is_next = lanes && turn.trigger < R(0) && modes_.due[k] != R(0);
        turn.trigger = select(is_next, number<R>(k), turn.trigger);
        turn.cause = select(is_next, modes_.due[k], turn.cause);
        modes_.due[k] = select(is_next, R(0), modes_.due[k]);
      }
    }
  }

  SHOAL_INLINE void take_next(Mask<R> lanes, R* x, R* rate) {
    Turn turn = next_turn(lanes);
    if (model_.triggers() > 0) {
      modes_.hold(lanes, forcing_, x);
      const Surface surface(model_, forcing_, x, turn.trigger);
      const R speed = surface[SurfaceValue::speed];
      const R side = mode_of(turn.trigger, side_mode(0));
      const Mask<R> was_held = mode_of(turn.trigger, held_mode(0)) != R(0);
      const Mask<R> has_crossed = turn.cause >= R(Cause::lower_guard);
      Mask<R> is_near = surface.is_near(h_ * speed);
      if ((model_.traits() & is_bound) != 0) { // An event may have let the state just in.
        is_near = is_near || (surface.has(is_bound) &&
                              abs(surface[SurfaceValue::value]) <= R(4) * surface.nearness());
      }
      const Mask<R> is_on = (has_crossed && (was_held || is_near)) ||
                            (turn.cause == R(Cause::push) && surface.is_near(R(0)));
      // A switch at the same point may have stopped the state on its arrival.
      const Mask<R> is_stopped = has_switched_ && has_crossed && speed >= R(0) &&
                                 is_event(turn.trigger) && !surface.has(is_strict_event);
      // The steps' errors can carry a state over a threshold that it only tends to.
      const Mask<R> is_spurious =
          is_on && !is_stopped && (!has_crossed || (has_approached_ && speed >= R(0)));

      turn.fires = turn.trigger >= R(0) && is_event(turn.trigger) && !is_spurious &&
                   !(has_crossed && (side < R(0) || was_held));
      const Mask<R> jumps = !was_held && speed != R(0) && surface.has(jumps_across) &&
                            (turn.fires || !is_event(turn.trigger));
      const Mask<R> is_own = is_on && !is_stopped;
      saltation_.set_delays(is_own, turn.cause == R(Cause::time) || (is_own && !jumps), surface);
      saltation_.move(lanes, rate, R(1));
      if (model_.switches() > 0 || any(is_on && !turn.fires)) {
        cross(is_on && !turn.fires, turn, surface, side, was_held, x);
      }
      if (has_events() && any(turn.fires)) {
        fire(turn, surface[SurfaceValue::value], speed, is_on, x);
      }
    } else {
      saltation_.move(lanes, rate, R(1));
    }
    renew_modes(lanes, turn, x);
    R new_rate[Model::capacity];
    model_.drift(forcing_, x, new_rate);
    copy_where(lanes, model_, new_rate, rate);
    saltation_.move(lanes, rate, R(-1));
  }

  /// The state goes to the side to which it is pushed, and stays if that is the surface itself. An
  /// event's surface is crossed like this when its condition ceases to hold, or a contact ends.
  SHOAL_INLINE void cross(Mask<R> lanes, Turn& turn, const Surface& surface, R side,
                          Mask<R> was_held, R* x) {
    const R below = surface[SurfaceValue::push_below];
    const R above = surface[SurfaceValue::push_above];
    const Mask<R> is_switch = !is_event(turn.trigger);
    const Mask<R> is_upper = turn.cause == R(Cause::upper_guard);
    const Mask<R> is_heading_up =
        is_upper || (!was_held && !surface.has(is_staircase) && side <= R(0));
    const R speed = surface[SurfaceValue::speed];
    has_switched_ = has_switched_ || (lanes && is_switch && !was_held &&
                                      select(is_heading_up, speed, -speed) > R(0));
    const Mask<R> is_pushed_up = !was_held && below > R(0) && above < R(0);
    const Mask<R> is_pushed_down = !was_held && above > R(0) && below < R(0);
    turn.holds =
        lanes && is_switch && !was_held && below >= R(0) && above >= R(0) && below + above > R(0);
    if (const Mask<R> is_level = turn.holds && below * above == R(0) &&
                                 surface[SurfaceValue::rounding] > R(0) && !surface.has(is_bound);
        any(is_level)) {
      const Mask<R> enters = enter_level_side(is_level, turn.trigger, surface, x);
      turn.holds = turn.holds && !enters;
      lanes = lanes && !enters;
    }
    const Mask<R> goes_up = !is_switch || is_pushed_up || (is_heading_up && !is_pushed_down);
    const R outside = select(surface.has(lands_exactly), R(0), surface.margin());
    surface.place(lanes && !turn.holds,
                  select(goes_up, select(was_held, surface.margin(), outside), -surface.margin()),
                  x);
  }

  /// A side on which the state moves along the surface takes it in, and keeps it when the other
  /// side turns round. Karnopp's band of static friction relies on that.
  SHOAL_INLINE Mask<R> enter_level_side(Mask<R> lanes, R trigger, const Surface& surface,
                                        R* x) const {
    const Mask<R> is_above = surface[SurfaceValue::push_above] == R(0);
    R y[Model::capacity];
    copy(model_, x, y);
    surface.place(lanes, select(is_above, R(2), R(-2)) * surface.nearness(), y);
    const Surface there(model_, forcing_, y, trigger);
    lanes = lanes && select(is_above, there[SurfaceValue::push_above],
                            there[SurfaceValue::push_below]) == R(0);
    copy_where(lanes, model_, y, x);
    return lanes;
  }

  SHOAL_INLINE void fire(Turn& turn, R height, R speed_before, Mask<R> was_on, R* x) {
    saltation_.reset(turn.fires, forcing_, x, turn.trigger);
    R next[Model::capacity];
    model_.template evaluate<Hybrid::reset>(forcing_, x, &turn.trigger, next);

    copy_where(turn.fires, model_, next, x);
    if (modes_.has_holds()) {
      modes_.keep_near_holds(turn.fires, forcing_, x);
    }
    if (model_.switches() > 0) {
      find_switch_sides(turn.fires, x);
    }
    const Surface surface(model_, forcing_, x, turn.trigger);
    const Mask<R> is_on =
        turn.fires && (surface.is_near(R(0)) || (was_on && surface[SurfaceValue::value] == height));
    // Resets that end ever nearer to the threshold would soon be rounded on to it, and pass
    // through.
    if constexpr (is_double<R>) {
      piles_up_ =
          piles_up_ || (turn.fires && was_on && !is_on && surface[SurfaceValue::speed] < R(0) &&
                        abs(surface[SurfaceValue::value]) < R(0x1p16) * surface.margin());
    }
    if (!any(is_on)) {
      return;
    }
    // The state is still on the surface, and has to be on the side to which it goes. A rebound of
    // no speed stays outside, and so fires again if it is pushed in.
    const R speed = surface[SurfaceValue::speed];
    const Mask<R> rebounds = surface.has(kernel::rebounds);
    const Mask<R> goes_in =
        (speed < R(0) && (!rebounds || speed_before < R(0) || speed < -speed_before)) ||
        (speed == R(0) && was_on && !rebounds);
    if (modes_.has_holds()) {
      turn.holds =
          turn.holds || comes_to_rest(is_on && was_on, turn.trigger, surface, speed_before);
    }
    const R outside = select(surface.has(lands_exactly), R(0), surface.margin());
    surface.place(is_on && (was_on || goes_in),
                  select(goes_in, R(-2) * surface.nearness(), outside), x);
  }

  /// The speed after a reset is that under the new sides of the switches.
  SHOAL_INLINE void find_switch_sides(Mask<R> lanes, const R* x) const {
    Modes<Model, R> switches = modes_;
    SHOAL_UNROLL
    for (int k = model_.switches(), count = model_.triggers(); k < count; ++k) {
      switches.due[k] = R(1);
    }
    switches.find_sides(lanes, forcing_, x);
  }

  /// A rebound is negligible if it is slow beside the hardest impact, or if rounding hides its
  /// height, which is speed^2/(2 push).
  [[nodiscard]] SHOAL_INLINE Mask<R> comes_to_rest(Mask<R> lanes, R trigger, const Surface& surface,
                                                   R impact) const {
    R hardest = abs(impact);
    if constexpr (requires { model_.own_rows; }) {
      SHOAL_UNROLL
      for (int k = model_.switches(), count = model_.triggers(); k < count; ++k) {
        if (const int row = model_.own_rows.impact(k - model_.switches()); modes_.may_be_held(k)) {
          const Mask<R> is_hit = lanes && trigger == number<R>(k);
          hardest = select(is_hit, larger(columns_.load(row), hardest), hardest);
          columns_.store_where(is_hit, row, hardest);
        }
      }
    }
    const R speed = surface[SurfaceValue::speed];
    const R push = surface[SurfaceValue::push_below];
    return lanes && push >= R(0) &&
           (abs(speed) <= least_rebound_ * hardest ||
            speed * speed <= R(8) * push * surface.margin());
  }

  /// An event comes due if its condition is true now and was not before.
  SHOAL_INLINE void renew_modes(Mask<R> lanes, const Turn& turn, R* x) {
    R before[Modes<Model, R>::capacity];
    SHOAL_UNROLL
    for (int k = 0, count = model_.triggers(); k < count; ++k) {
      const Mask<R> is_own = turn.trigger == number<R>(k);
      before[k] = select(is_own, R(-1), modes_.side(k));
      if (modes_.may_be_held(k)) {
        modes_.held(k) = select(is_own, select(turn.holds, R(1), R(0)), modes_.held(k));
      }
    }
    modes_.settle(lanes, forcing_, x);
    SHOAL_UNROLL
    for (int k = model_.switches(), count = model_.triggers(); k < count; ++k) {
      const R bound((model_.traits(k) & is_strict_event) != 0 ? -1 : 0);
      make_due(lanes && before[k] > bound && modes_.side(k) <= bound, k, Cause::jump);
      if (modes_.may_be_held(k)) {
        make_due(lanes && before[k] >= R(0) && modes_.side(k) < R(0), k, Cause::push);
      }
    }
  }

  const Model& model_;
  const Columns<R>& columns_;
  Forcing forcing_;
  Modes<Model, R> modes_;
  Matrix saltation_;
  R h_;
  R least_rebound_;
  Mask<R> piles_up_{};
  Mask<R> has_switched_{};   ///< Whether the state has run into a switch at some speed.
  Mask<R> has_approached_{}; ///< Or else the step began on the surface.
};

} // namespace shoal::kernel
