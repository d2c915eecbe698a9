// Events with noise. They act at the end of the step in which they fall.
#include "host/model/generic.hpp"
#include "host/model/switching/terms.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// A path that is looked at in steps of h misses the crossings between them. Moving the threshold
/// towards it by this many standard deviations of a step makes up for that, to order h (Gobet and
/// Menozzi, Stoch. Process. Appl. 120 (2010) 130). The number is -zeta(1/2)/sqrt(2 pi).
constexpr double mean_overshoot = 0.5825971579390106;

/// The noise's covariance matrix times a gradient: the likeliest way for it to change that
/// function.
State likeliest_way(const Model& model, const State& gradient) {
  State way(gradient.size(), gradient[0].number(0));
  for (const Process& process : model.processes) {
    Expr change = way[0].number(0);
    for (const auto& [variable, coefficient] : process.coefficients) {
      change = change + gradient[variable] * Expr{change.graph, coefficient};
    }
    for (const auto& [variable, coefficient] : process.coefficients) {
      way[variable] = way[variable] + change * Expr{change.graph, coefficient};
    }
  }
  return way;
}

/// Where going that way lowers a function with this gradient by `excess`.
State moved_along(State x, const State& way, const State& gradient, Expr excess) {
  const Expr slope = dot(gradient, way);
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = way[i].is(0) ? x[i] : x[i] - call(Op::choose, slope, excess * (way[i] / slope), slope);
  }
  return x;
}

/// A condition that lies on or beyond the threshold g cannot be met within a step.
void shield_conditions(Model& model, Expr g) {
  for (Condition& condition : model.conditions) {
    const Expr own{&model.graph, condition.event};
    const State gradient = gradient_of(own, model.size());
    const State met = moved_along(variables_of(model.graph, model.size()),
                                  likeliest_way(model, gradient), gradient, own);
    const Expr is_beyond =
        agree_generically(own, g)
            ? g.number(1)
            : call(Op::less, moved_to(met)(g), g.number(0)) * call(Op::less_equal, g.number(0), g);
    condition.is_shielded =
        condition.is_shielded == no_node
            ? is_beyond.id
            : call(Op::max, is_beyond, Expr{&model.graph, condition.is_shielded}).id;
  }
}

} // namespace

void add_step_events(Model& model, double step, bool is_single) {
  if (model.events.empty()) {
    return;
  }
  Graph& graph = model.graph;
  const int n = model.size();
  const State x = variables_of(graph, n);
  const Expr t{&graph, graph.time()};
  const Expr zero = t.number(0);
  State before;
  State drift;
  for (int i = 0; i < n; ++i) {
    before.push_back({&graph, graph.input(i)});
    drift.push_back({&graph, model.variables[i].drift});
  }
  State reached = x;
  std::vector<bool> is_barrier;
  for (const Event& event : model.events) {
    is_barrier.push_back(false);
    if (!model.is_threshold(event)) {
      continue;
    }
    const Expr when{&graph, event.when};
    const Expr g = when.argument(0) - when.argument(1);
    const State gradient = gradient_of(g, n);
    State way = likeliest_way(model, gradient);
    const Expr variance = dot(gradient, way);

    Rewriter after_reset = moved_to(reset_of(graph, event, n));
    const Expr speed = along(drift, t.number(1))(g);
    // A path is put on the threshold if the reset takes it away from there, or turns it round.
    const bool leaves = after_reset(g).id != g.id;
    if (!leaves && (!variance.is(0) || after_reset(speed).id == speed.id)) {
      continue;
    }
    is_barrier.back() = true;
    const Expr is_reached =
        call(Op::less_equal, zero, moved_to(before, -step + t)(g)) *
        call(Op::less_equal, g, mean_overshoot * call(Op::sqrt, step * call(Op::abs, variance))) *
        (leaves ? t.number(1) : call(Op::less_equal, zero, after_reset(speed)));
    const bool is_exact = when.op() == Op::less_equal && lone_variable(g);
    const Expr excess = is_exact ? g : g + (0x1p-100 + rounding_of(g, is_single));
    const State across = way_across(g, model);
    for (int i = 0; i < n; ++i) { // Without noise, the faster variables have overshot the most.
      way[i] = call(Op::choose, variance, way[i], across[i] * drift[i] * drift[i]);
    }
    const State landed = moved_along(x, way, gradient, excess);
    for (int i = 0; i < n; ++i) {
      reached[i] = landed[i].id == x[i].id ? reached[i]
                                           : call(Op::choose, is_reached, landed[i], reached[i]);
    }
    shield_conditions(model, g);
  }
  Switching& switching = model.switching.emplace();
  const State fired = after_events(model, before, x, t, step, is_barrier);
  for (int i = 0; i < n; ++i) {
    switching[kernel::Hybrid::reach].push_back(reached[i].id);
    switching[kernel::Hybrid::fire].push_back(fired[i].id);
  }
}

} // namespace shoal
