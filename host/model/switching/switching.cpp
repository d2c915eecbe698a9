#include "host/model/switching/switching.hpp"

#include "host/model/delays.hpp"
#include "host/model/forcing.hpp"
#include "host/model/generic.hpp"
#include "host/model/switching/bounds.hpp"
#include "host/model/switching/holds.hpp"
#include "host/model/switching/mixtures.hpp"
#include "host/model/switching/schedule.hpp"
#include "host/model/table_domain.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using kernel::Hybrid;

/// A state counts as on a surface within this many times the rounding error.
constexpr double near_surface_in_double = 1024;
constexpr double near_surface_in_single = 8;

State each_of(State state, const std::function<Expr(Expr)>& change) {
  std::ranges::transform(state, state.begin(), change);
  return state;
}

class Locker {
public:
  Locker(Model& model, Locates locates, bool is_single)
      : model_(model), graph_(model.graph), n_(model.size()), is_single_(is_single),
        locates_switches_(locates != Locates::nothing), surfaces_(model),
        bounds_(model, surfaces_, locates) {}

  std::optional<Switching> run() {
    for (const Variable& variable : model_.variables) {
      drift_.push_back(of(variable.free_drift));
    }
    if (locates_switches_) {
      const auto lock = std::bind_front(&Surfaces::lock, &surfaces_);
      std::ranges::for_each(drift_, lock);
      for (const NodeId row : observed_table_rows(model_)) {
        lock(of(row));
      }
      surfaces_.lock_equalities();
      drift_ = each_of(drift_, lock);
    }
    add_triggers();
    if (triggers_.empty() && surfaces_.in_time.empty() && !model_.has_delays()) {
      return std::nullopt;
    }
    add_schedule(model_, surfaces_.in_time, out_);
    count_tables();
    write_sides();
    finish_drift();
    find_holds();
    field_ = held_drift(holds_, drift_);
    put(out_.drifts, field_);
    write_surfaces();
    write_resets();
    write_projections();
    mix_quantities(model_, surfaces_, drift_, holds_);
    bounds_.unpin();
    return std::move(out_);
  }

private:
  [[nodiscard]] Expr of(NodeId id) const { return {&graph_, id}; }
  [[nodiscard]] Expr number(double value) const { return of(graph_.constant(value)); }
  [[nodiscard]] Expr is_held(int k) const {
    return triggers_[k].has(kernel::may_hold) ? of(graph_.mode(kernel::held_mode(k))) : number(0);
  }
  [[nodiscard]] bool is_event(int k) const { return k >= out_.switches; }
  [[nodiscard]] State inputs(int first) const {
    State values;
    for (int i = 0; i < n_; ++i) {
      values.push_back(of(graph_.input(first + i)));
    }
    return values;
  }
  [[nodiscard]] State reset(int k) const {
    return reset_of(graph_, model_.events[k - out_.switches], n_);
  }
  static void put(Switching::Outputs& outputs, const State& values) {
    std::ranges::transform(values, std::back_inserter(outputs), &Expr::id);
  }

  /// The whole number or zero that a trigger's function has on the nearest surface,
  [[nodiscard]] Expr level(int k) const {
    return triggers_[k].has(kernel::is_staircase) ? call(Op::round, triggers_[k].function)
                                                  : number(0);
  }
  /// and the side just below or above that.
  [[nodiscard]] Expr beside(int k, int sign) const {
    return triggers_[k].has(kernel::is_staircase) ? (sign < 0 ? -1 : 0) + level(k) : number(sign);
  }
  [[nodiscard]] Expr height(int k) const { return triggers_[k].function - level(k); }

  void add_triggers() {
    std::vector<Surface> events;
    for (const Event& event : model_.events) {
      Surface& trigger = events.emplace_back(Surface{number(1), {}, {}, kernel::jumps_across});
      if (event.when == no_node) {
        trigger.traits |= kernel::is_timed_event;
        continue;
      }
      // A variable that is read as clamped would never pass a threshold on its bound.
      if (const Expr when = surfaces_.unclamp(of(event.when)); model_.is_threshold(event)) {

        trigger.function = surfaces_.lock(when.argument(0)) - surfaces_.lock(when.argument(1));
        trigger.traits |= when.op() == Op::less             ? kernel::is_strict_event
                          : lone_variable(trigger.function) ? kernel::lands_exactly
                                                            : 0;
      } else { // It changes with the modes of the comparisons that it is made of.
        trigger.function = call(Op::choose, surfaces_.lock(when), number(-1), number(1));
      }
      // A kink can be where the event fires, and then has to pass on the shift in its time.
      for (Surface& inner : surfaces_.in_state) {
        inner.traits |= contains(trigger.function, inner.side.id) ? kernel::jumps_across : 0;
      }
    }
    // Motion between jumps is often so simple that a step would pass a threshold twice. As a kink,
    // one that an analysis looks for ends the step.
    for (const Condition& condition : model_.conditions) {
      if (!model_.has_angles() &&
          (!events.empty() || !surfaces_.in_state.empty() || !surfaces_.in_time.empty())) {
        surfaces_.lock(call(Op::abs, of(condition.event)));
      }
    }
    triggers_ = surfaces_.in_state;
    out_.switches = static_cast<int>(triggers_.size());
    for (Surface& event : events) {
      event.side = of(graph_.mode(kernel::side_mode(static_cast<int>(triggers_.size()))));
      event.own_side = call(Op::sign, event.function);
      triggers_.push_back(event);
    }
  }

  void count_tables() {
    const auto rows_among = [](const std::vector<Surface>& surfaces) {
      return static_cast<int>(std::ranges::count(
          surfaces, Op::table_row, [](const Surface& surface) { return surface.own_side.op(); }));
    };
    out_.table_rows = rows_among(surfaces_.in_state) + rows_among(surfaces_.in_time);
    out_.own_traits = rows_among(surfaces_.in_time) > 0 ? kernel::has_table_in_time : 0;
  }

  /// A switch of the time and of discrete variables, such as t - t_spike, cannot be moved off its
  /// surface. Exactly there, as after a reset, it takes the side to which the time carries it.
  [[nodiscard]] Expr side_from_now(int k) const {
    const Surface& trigger = triggers_[k];
    const State gradient = gradient_of(trigger.function, n_);
    for (int i = 0; i < n_; ++i) {
      if (!gradient[i].is(0) && !model_.is_discrete(i)) {
        return trigger.own_side;
      }
    }
    const Expr speed = Differentiator::by(of(graph_.time()))(trigger.function);
    if (is_event(k) || speed.is(0)) {
      return trigger.own_side;
    }
    if (!trigger.has(kernel::is_staircase)) {
      return call(Op::choose, trigger.function, trigger.own_side, call(Op::sign, speed));
    }
    // The function of a table's row is made from the mode, which is not known yet.
    return trigger.own_side.op() == Op::table_row
               ? trigger.own_side
               : trigger.own_side - call(Op::equal, trigger.function, trigger.own_side) *
                                        call(Op::less, speed, number(0));
  }

  /// An outer switch sees the new sides of the inner ones.
  void write_sides() {
    for (int k = 0; k < std::ssize(triggers_); ++k) {
      Rewriter anew = replacing(own_sides_);
      const Expr held = is_event(k) ? number(0) : anew(beside(k, -1));
      own_sides_[triggers_[k].side.id] =
          call(Op::choose, of(graph_.mode(kernel::held_mode(k))), held, anew(side_from_now(k)));
      out_[Hybrid::sides].push_back(own_sides_.at(triggers_[k].side.id).id);
    }
  }

  /// A step's trial points lie beyond the surface, where the branch may not exist, as in
  /// if(x > 0, sqrt(x), 0). There the other one stands in. The bounds then apply as ever.
  void finish_drift() {
    std::map<NodeId, Expr> sides = own_sides_;
    for (int k = 0; k < out_.clocks; ++k) {
      sides[graph_.clock(k)] = of(out_[kernel::Timed::clocks][k]);
    }
    Rewriter unlocked = replacing(sides);
    for (int i = 0; i < n_; ++i) {
      Expr& drift = drift_[i];
      if (!has_limited_domain(drift)) {
        drift = bounds_.smooth(drift);
      } else if (drift.id != model_.variables[i].free_drift) {
        drift = call(Op::choose, call(Op::equal, drift, drift), drift, unlocked(drift));
      }
      drift = bounds_.confine(i, drift);
    }
  }

  void find_holds() {
    Differentiator rate_of = along(drift_, number(1));
    for (int k = 0; k < std::ssize(triggers_); ++k) {
      Surface& trigger = triggers_[k];
      const State gradient = gradient_of(trigger.function, n_);
      Hold hold{k, of(graph_.mode(kernel::held_mode(k))), height(k), {}};
      if (is_event(k)) {
        // Where the speed u vanishes, a reset that turns u round has the Jacobian 1 + w grad(u).
        hold.constraint = rate_of(trigger.function);
        const State across = gradient_of(hold.constraint, n_);
        hold.direction = each_of(reset(k), along(across, number(0)));
        std::ranges::transform(hold.direction, across, hold.direction.begin(), std::minus());
        const bool turns = moved_to(reset(k))(hold.constraint).id != hold.constraint.id;
        trigger.traits |= turns ? kernel::rebounds : 0;
        // A state that a bound has stopped is not in contact with an event of discrete variables.
        const bool is_discrete =
            std::ranges::all_of(model_.events[k - out_.switches].resets,
                                [&](const auto& reset) { return model_.is_discrete(reset.first); });
        if (!dot(gradient, hold.direction).is(0) || dot(across, hold.direction).is(0) ||
            (is_discrete && bounds_.stops(hold.constraint))) {
          continue;
        }
      } else {
        hold.jump_in = [side = trigger.side.id, above = beside(k, 1),
                        below = beside(k, -1)](const State& values) {
          State jump = each_of(values, replacing({{side, above}}));
          std::ranges::transform(jump, each_of(values, replacing({{side, below}})), jump.begin(),
                                 std::minus());
          return jump;
        };
        hold.direction = hold.jump_in(drift_);
        if (!trigger.has(kernel::jumps_across) || bounds_.absorbs(trigger.side) ||
            dot(gradient, hold.direction).is(0)) {
          continue;
        }
      }
      trigger.traits |= kernel::may_hold;
      holds_.push_back(hold);
    }
  }

  /// Towards the surface from below and from above, while any others keep their holds.
  std::array<Expr, 2> pushes(int k, Expr speed) {
    const auto hold = std::ranges::find(holds_, k, &Hold::trigger);
    if (hold == holds_.end()) {
      return {is_event(k) ? number(-1) : speed, is_event(k) ? number(-1) : -speed};
    }
    const auto rate_from = [&](int sign) {
      Rewriter released =
          replacing({{hold->is_held.id, number(0)}, {triggers_[k].side.id, beside(k, sign)}});
      return along(each_of(field_, std::ref(released)), number(1))(hold->constraint);
    };
    return {is_event(k) ? -rate_from(1) : rate_from(-1), is_event(k) ? number(1) : -rate_from(1)};
  }

  void add_guard(int k, int traits, Expr free, Expr push) {
    const Expr guard = call(Op::choose, is_held(k), push, free);
    const auto slack_of = [&](Expr part) {
      return is_curved(part, n_) ? rounding_of(part, is_single_) : number(INFINITY);
    };
    const Expr slack =
        call(Op::choose, is_held(k), slack_of(push), slack_of(triggers_[k].function));
    put(out_[Hybrid::guards], {guard, along(inputs(0), number(1))(guard), slack});
    put(out_[Hybrid::free_guards],
        {free, along(inputs(0), number(1))(free), slack_of(triggers_[k].function)});
    out_.guard_traits.push_back(
        k * kernel::guard_traits + traits + (slack.is(INFINITY) ? 0 : kernel::is_curved_if_held) +
        (is_curved(triggers_[k].function, n_) ? kernel::is_curved_if_free : 0));
  }

  void add_guards(int k, const std::array<Expr, 2>& push) {
    const Surface& trigger = triggers_[k];
    const Expr u = trigger.function;
    const bool is_staircase = trigger.has(kernel::is_staircase);
    const Expr is_below = call(Op::less, trigger.side, number(0));
    // A state that lies exactly on a switch may leave it either way.
    const Expr above = is_event(k) ? u : call(Op::choose, trigger.side, u, -call(Op::abs, u));
    if (moves(u)) {
      add_guard(k, 0, is_staircase ? u - trigger.side : call(Op::choose, is_below, -u, above),
                push[0]);
    }
    if (is_staircase || (!is_event(k) && trigger.has(kernel::may_hold))) {
      add_guard(k, kernel::is_upper_guard, is_staircase ? (1 + trigger.side) - u : number(1),
                push[1]);
    }
  }

  Expr is_on_surface(int k) {
    const auto vanishes = [&](Expr e) {
      const double factor = is_single_ ? near_surface_in_single : near_surface_in_double;
      return call(Op::less_equal, call(Op::abs, e), factor * rounding_of(e, is_single_));
    };
    const auto hold = std::ranges::find(holds_, k, &Hold::trigger);
    if (hold == holds_.end() || !is_event(k)) {
      return hold == holds_.end() ? number(0) : vanishes(height(k));
    }
    return vanishes(height(k)) * vanishes(hold->constraint) *
           vanishes(moved_to(reset(k))(hold->constraint));
  }

  /// Where the first input is this trigger, `values` take the place of those so far.
  void offer(int k, const State& values, State& chosen) const {
    const Expr is_meant = call(Op::equal, of(graph_.input(0)), number(k));
    if (chosen.empty()) {
      chosen = values;
    }
    std::ranges::transform(values, chosen, chosen.begin(), [&](Expr own, Expr other) {
      return call(Op::choose, is_meant, own, other);
    });
  }

  void write_surfaces() {
    Differentiator rate_of = along(field_, number(1));
    State chosen;
    for (int k = 0; k < std::ssize(triggers_); ++k) {
      const Expr speed = rate_of(triggers_[k].function);
      const auto push = pushes(k, speed);
      add_guards(k, push);
      State values{height(k), rounding_of(height(k), is_single_), speed, push[0],
                   push[1],   number(triggers_[k].traits)};
      std::ranges::copy(gradient_of(triggers_[k].function, n_), std::back_inserter(values));
      for (int r = 0; r < std::ssize(model_.delays) && model_.has_delays(); ++r) {
        values.push_back(slope_by_read(model_, triggers_[k].function, r));
      }
      offer(k, values, chosen);
      const Expr is_pushed = call(Op::less_equal, number(0), call(Op::min, push[0], push[1])) *
                             call(Op::less, number(0), push[0] + push[1]);
      put(out_[Hybrid::holds],
          {is_on_surface(k), triggers_[k].has(kernel::may_hold) ? is_pushed : number(0)});
      out_.trigger_traits.push_back(triggers_[k].traits);
    }
    put(out_[Hybrid::surface], chosen);
  }

  void write_resets() {
    State states;
    State vectors;
    for (int k = out_.switches; k < std::ssize(triggers_); ++k) {
      offer(k, reset(k), states);
      State tangent = each_of(reset(k), along(inputs(2), of(graph_.input(1))));
      for (const auto& [i, value] : model_.events[k - out_.switches].resets) {
        tangent[i] = is_flag(model_, i) ? number(0) : tangent[i];
      }
      offer(k, tangent, vectors);
    }
    put(out_[Hybrid::reset], states);
    put(out_[Hybrid::reset_tangent], vectors);
  }

  void write_projections() {
    if (holds_.empty()) {
      return;
    }
    const State x = variables_of(graph_, n_);
    std::vector<Expr> heights;
    std::vector<Expr> slopes;
    for (const Hold& hold : holds_) {
      heights.push_back(hold.constraint);
      slopes.push_back(along(inputs(0), number(0))(hold.constraint));
    }
    State state = constrained(holds_, x, heights);
    State vector = constrained(holds_, inputs(0), slopes);
    for (const Hold& hold : holds_) {
      if (const Expr core = factor_out(hold.constraint).core; const auto i = lone_variable(core)) {
        state[*i] =
            call(Op::choose, hold.is_held, x[*i] - core / gradient_of(core, n_)[*i], state[*i]);
        vector[*i] = call(Op::choose, hold.is_held, number(0), vector[*i]);
      }
      if (is_event(hold.trigger)) {
        touch(hold, state, vector);
      }
    }
    put(out_[Hybrid::hold], state);
    put(out_[Hybrid::hold_tangent], vector);
  }

  /// A contact also keeps its distance at zero, and never below.
  void touch(const Hold& hold, State& state, State& vector) const {
    const Expr g = triggers_[hold.trigger].function;
    const State way = way_across(g, model_);
    const Expr excess = lone_variable(g) ? g : g - rounding_of(g, is_single_);
    const Expr slope = dot(gradient_of(g, n_), vector);
    for (int i = 0; i < n_; ++i) {
      const Expr share = way[i] / dot(way, way);
      state[i] = state[i] - call(Op::choose, hold.is_held, share * excess, number(0));
      vector[i] = vector[i] - call(Op::choose, hold.is_held, share * slope, number(0));
    }
  }

  Model& model_;
  Graph& graph_;
  int n_;
  bool is_single_;
  bool locates_switches_;
  Surfaces surfaces_;
  LocatedBounds bounds_;

  std::vector<Surface> triggers_;
  std::map<NodeId, Expr> own_sides_; ///< By the leaf of each side.
  State drift_;                      ///< Under fixed sides,
  State field_;                      ///< and with the holds.
  std::vector<Hold> holds_;
  Switching out_;
};

} // namespace

bool lock_modes(Model& model, Locates locates, bool is_single) {
  const auto lock = [&](Locates what) {
    const Graph before = model.graph;
    try {
      model.switching = Locker(model, what, is_single).run();
      return true;
    } catch (const InputError&) {
      model.graph = before;
      return false;
    }
  };
  if (locates == Locates::walls && lock(Locates::walls)) {
    return true;
  }
  const SwitchCount count = count_switches(model);
  const bool measures_bounds =
      !model.quantities.empty() && !model.source.bounds.empty() && !model.is_map();
  if (locates != Locates::nothing && (count.jumps + count.kinks > 0 || measures_bounds) &&
      lock(Locates::switches)) {
    return true;
  }
  // Steps end on the breakpoints of delays.
  if ((!model.events.empty() || (model.has_delays() && locates != Locates::nothing)) &&
      !model.is_map()) {
    model.switching = Locker(model, Locates::nothing, is_single).run();
  }
  return locates == Locates::nothing || count.jumps + count.kinks == 0;
}

} // namespace shoal
