// Events with noise. They act at the end of the step in which they fall.
#include "host/model/generic.hpp"
#include "host/model/switching/terms.hpp"

#include <algorithm>
#include <set>

namespace shoal {
namespace {

/// Where going that way lowers a function with this gradient by `excess`.
State moved_along(State x, const State& way, const State& gradient, Expr excess) {
  const Expr slope = dot(gradient, way);
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = way[i].is(0) ? x[i] : x[i] - call(Op::choose, slope, excess * (way[i] / slope), slope);
  }
  return x;
}

/// A condition that lies on or beyond the threshold g cannot be met within a step, where that
/// `applies`.
void shield_conditions(Model& model, Expr g, Expr applies) {
  for (Condition& condition : model.conditions) {
    const Expr own{&model.graph, condition.event};
    const State gradient = gradient_of(own, model.size());
    const State met = moved_along(variables_of(model.graph, model.size()),
                                  likeliest_way(model, gradient), gradient, own);
    const Expr is_beyond =
        applies * (agree_generically(own, g) ? g.number(1)
                                             : call(Op::less, moved_to(met)(g), g.number(0)) *
                                                   call(Op::less_equal, g.number(0), g));
    condition.is_shielded =
        condition.is_shielded == no_node
            ? is_beyond.id
            : call(Op::max, is_beyond, Expr{&model.graph, condition.is_shielded}).id;
  }
}

/// The inequalities in the state that a condition is made of, each turned so that it helps the
/// condition to hold.
void add_inequalities(Expr when, bool is_negated, std::set<NodeId>& found) {
  if ((when.node().needs & needs_state) == 0) {
    return;
  }
  if (when.op() == Op::less || when.op() == Op::less_equal) {
    const Op opposite = when.op() == Op::less ? Op::less_equal : Op::less;
    found.insert(is_negated ? call(opposite, when.argument(1), when.argument(0)).id : when.id);
    return;
  }
  for (int i = 0; i < when.node().arity; ++i) {
    add_inequalities(when.argument(i), is_negated != (when.op() == Op::equal), found);
  }
}

/// A step finds the time of its start by a subtraction, which may round to the other side of a
/// time that a condition names. Reading the clock a little later gives both steps the same answer.
Expr with_lenient_times(const Model& model, Expr when) {
  const Expr t{when.graph, when.graph->time()};
  const auto is_clock = [&](Expr test) {
    return std::ranges::all_of(when.graph->reachable({test.id}), [&](NodeId id) {
      return model.graph[id].op != Op::variable || model.is_discrete(model.graph[id].index);
    });
  };
  return Rewriter([&](Expr part) {
    return (part.op() == Op::less || part.op() == Op::less_equal) && is_clock(part)
               ? std::optional(
                     moved_to(variables_of(*t.graph, model.size()), step_leniency * t)(part))
               : std::nullopt;
  })(when);
}

/// Puts paths on the thresholds that they have reached in a step.
class Barriers {
public:
  Barriers(Model& model, double step, bool is_single)
      : reached(variables_of(model.graph, model.size())), model_(model), step_(step),
        is_single_(is_single), x_(reached), t_{&model.graph, model.graph.time()} {
    for (int i = 0; i < model.size(); ++i) {
      before.push_back({&model.graph, model.graph.input(i)});
      drift_.push_back({&model.graph, model.variables[i].drift});
    }
  }

  /// False if the reset neither takes a path away from this inequality's threshold nor turns it
  /// round.
  bool add(Event& event, Expr inequality) {
    const int n = model_.size();
    const Expr zero = t_.number(0);
    const Expr clamped = inequality.argument(0) - inequality.argument(1);
    const Expr g = unclamping(model_)(clamped);
    const State gradient = gradient_of(g, n);
    State way = likeliest_way(model_, gradient);
    const Expr variance = dot(gradient, way);
    Rewriter after_reset = moved_to(reset_of(model_.graph, event, n));
    const Expr speed = along(drift_, t_.number(1))(g);
    const bool leaves = after_reset(g).id != g.id;
    if (!leaves && (!variance.is(0) || after_reset(speed).id == speed.id)) {
      return false;
    }
    const bool is_exact = inequality.op() == Op::less_equal && lone_variable(g);
    const Expr excess = is_exact ? g : g + (0x1p-100 + rounding_of(g, is_single_));
    const State across = way_across(g, model_);
    for (int i = 0; i < n; ++i) { // Without noise, the faster variables have overshot the most.
      way[i] = call(Op::choose, variance, way[i], across[i] * drift_[i] * drift_[i]);
    }
    const State landed = moved_along(x_, way, gradient, excess);
    Rewriter at_start = moved_to(before, -step_ + t_);
    const Expr when{&model_.graph, event.when};
    const bool is_whole = inequality.id == when.id;
    const Expr applies = is_whole ? t_.number(1) : moved_to(landed)(when);
    const Expr deviation = call(Op::sqrt, step_ * call(Op::abs, variance));
    const Expr is_reached =
        call(Op::less_equal, zero, at_start(g)) *
        call(Op::less_equal, g, mean_overshoot * deviation) *
        (leaves ? t_.number(1) : call(Op::less_equal, zero, after_reset(speed))) *
        (is_whole ? applies : applies * call(Op::equal, at_start(when), zero));
    for (int i = 0; i < n; ++i) {
      reached[i] = landed[i].id == x_[i].id ? reached[i]
                                            : call(Op::choose, is_reached, landed[i], reached[i]);
    }
    shield_conditions(model_, clamped, applies);
    if (leaves && !variance.is(0)) {
      event.gaps.push_back(moved_to(landed)(after_reset(g) / deviation).id);
    }
    return true;
  }

  State before;
  State reached;

private:
  Model& model_;
  double step_;
  bool is_single_;
  State x_;
  Expr t_;
  State drift_;
};

} // namespace

void add_step_events(Model& model, double step, bool is_single) {
  if (model.events.empty()) {
    return;
  }
  Graph& graph = model.graph;
  Barriers barriers(model, step, is_single);
  std::vector<bool> is_barrier;
  for (Event& event : model.events) {
    std::set<NodeId> inequalities;
    if (event.when != no_node) {
      event.when = with_lenient_times(model, {&graph, event.when}).id;
      add_inequalities({&graph, event.when}, false, inequalities);
    }
    bool has_any = false;
    for (const NodeId inequality : inequalities) {
      has_any = barriers.add(event, {&graph, inequality}) || has_any;
    }
    is_barrier.push_back(has_any && model.is_threshold(event));
  }
  Switching& switching = model.switching.emplace();
  const State fired = after_events(model, barriers.before, variables_of(graph, model.size()),
                                   {&graph, graph.time()}, step, is_barrier);
  for (int i = 0; i < model.size(); ++i) {
    switching[kernel::Hybrid::reach].push_back(barriers.reached[i].id);
    switching[kernel::Hybrid::fire].push_back(fired[i].id);
  }
}

} // namespace shoal
