#include "host/model/noisy_tangents.hpp"

#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/model/functions.hpp"
#include "host/model/generic.hpp"
#include "host/model/switching/surfaces.hpp"
#include "host/model/walls.hpp"
#include "kernels/observers/noisy_rows.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

static_assert(kernel::timed_event_capacity >= max_events);

bool reads_moving_variable(const Model& model, Expr e) {
  return std::ranges::any_of(e.graph->reachable({e.id}), [&](NodeId id) {
    return (*e.graph)[id].op == Op::variable && !model.is_discrete((*e.graph)[id].index);
  });
}

/// Whether this is if(x < c, a, b) or the like, with a = b at x = c.
bool do_branches_meet(const Model& model, Expr e) {
  const Expr test = e.argument(0);
  if (test.op() != Op::less && test.op() != Op::less_equal) {
    return false;
  }
  const Expr distance = test.argument(0) - test.argument(1);
  const std::optional<int> i = lone_variable(distance);
  if (!i) {
    return false;
  }
  State state = variables_of(*e.graph, model.size());
  state[*i] = e.number(0);
  state[*i] = -(moved_to(state)(distance) / Differentiator(*i)(distance));
  Rewriter there = moved_to(state);
  return agree_generically(there(e.argument(1)), there(e.argument(2)));
}

/// What a step that ends at or beyond this bound has met. `outwards` is -1 for a lower one.
Expr contact_with(Model& model, int i, Expr bound, double outwards, bool absorbs, Expr otherwise) {
  const Expr zero = bound.number(0);
  const Expr depth = outwards * (Expr{bound.graph, bound.graph->variable(i)} - bound);
  if (absorbs) {
    return call(Op::choose, call(Op::less_equal, zero, depth), zero.number(kernel::is_absorbed),
                otherwise);
  }
  if (model.is_map()) { // Its mirror is part of the map.
    return otherwise;
  }
  // Beyond a bound, the equations read the variable as on it.
  Expr push = call(Op::less, zero, outwards * Expr{bound.graph, model.variables[i].drift});
  for (const Process& process : model.processes) {
    if (process.coefficients.contains(i)) {
      push = push + call(Op::abs, {bound.graph, process.coefficients.at(i)});
    }
  }
  return call(
      Op::choose, call(Op::less, zero, depth),
      call(Op::choose, push, zero.number(kernel::is_pushed_back), zero.number(kernel::overshoots)),
      otherwise);
}

/// On an absorbing bound a variable reads as that constant, so that a root of it has no slope.
void flatten_on_bound(Model& model, int i) {
  const Variable& variable = model.variables[i];
  Expr reading{&model.graph, model.graph.variable(i)};
  // At a tie the second argument gives the slope.
  for (const auto& [bound, op] : {std::pair{variable.lower, Op::max}, {variable.upper, Op::min}}) {
    reading = bound == no_node ? reading : call(op, reading, {&model.graph, bound});
  }
  Rewriter flatten = replacing({{variable.clamped, reading}});
  for (Variable& other : model.variables) {
    other.drift = flatten({&model.graph, other.drift}).id;
  }
  for (Process& process : model.processes) {
    for (auto& [index, coefficient] : process.coefficients) {
      coefficient = flatten({&model.graph, coefficient}).id;
    }
  }
}

/// It is positive, and changes, when the event is due.
Expr count_of_event(const Event& event, Expr t) {
  const auto of = [&](NodeId id) { return Expr{t.graph, id}; };
  const Expr now = step_leniency * t;
  if (event.when != no_node) {
    return replacing({{t.id, now}})(of(event.when));
  }
  if (event.period != no_node) { // The remainder is exact in single precision too.
    return 1 + call(Op::mod, call(Op::floor, now / of(event.period)), t.number(1024));
  }
  Expr count = t.number(0);
  for (const NodeId time : event.times) {
    count = count + call(Op::less_equal, of(time), now);
  }
  return count;
}

/// Whether it is a product of variables, exponentials and constants, or a quotient with such a
/// numerator, and so never steps over a bound at zero.
bool keeps_sign(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  const auto of = [&](int i) { return keeps_sign(graph, node.arguments.at(i)); };
  return !node.varies_along_path() || node.op == Op::variable || node.op == Op::exp ||
         (node.op == Op::multiply && of(0) && of(1)) ||
         ((node.op == Op::divide || node.op == Op::pow) && of(0));
}

} // namespace

Vanishing vanishing_by_underflow(const Model& model) {
  Vanishing found{.slopes = model.is_map()};
  Graph graph = model.graph;
  std::map<NodeId, Expr> free;
  for (int i = 0; i < model.size(); ++i) {
    if (model.variables[i].clamped != no_node) {
      free[model.variables[i].clamped] = {&graph, graph.variable(i)};
    }
  }
  for (int i = 0; i < model.size() && model.is_map(); ++i) {
    const Variable& variable = model.variables[i];
    const bool is_bounded = variable.clamped != no_node;
    const NodeId next =
        replacing(free)({&graph, is_bounded ? variable.free_drift : variable.drift}).id;
    const bool is_smooth = std::ranges::none_of(graph.reachable({next}), [&](NodeId id) {
      const Node node = graph[id];
      return node.varies_along_path() &&
             (node.op == Op::equal || (is_switch(node.op) && node.op != Op::abs));
    });
    if (i < 64 && is_smooth && (!is_bounded || keeps_sign(graph, next))) {
      found.populations |= std::uint64_t{1} << i;
    }
    found.slopes = found.slopes && is_smooth && !is_bounded;
  }
  return found;
}

Roughness roughness_of(const Model& model, NodeId id) {
  Graph graph = model.graph;
  std::map<NodeId, Expr> free;
  for (int i = 0; i < model.size(); ++i) {
    if (model.variables[i].clamped != no_node) {
      free[model.variables[i].clamped] = {&graph, graph.variable(i)};
    }
  }
  Roughness found;
  std::set<NodeId> seen;
  std::vector<Expr> left{replacing(free)({&graph, id})};
  while (!left.empty()) {
    const Expr e = left.back();
    left.pop_back();
    // An equality holds for no time at all.
    if (!seen.insert(e.id).second || (e.node().needs & needs_state) == 0 || e.op() == Op::equal) {
      continue;
    }
    const bool is_joined = e.op() == Op::choose && do_branches_meet(model, e);
    if ((is_joined || is_switch(e.op())) && reads_moving_variable(model, e)) {
      (!is_joined && function_of(e.op()).jumps ? found.jumps : found.has_kinks) = true;
    }
    for (int i = is_joined ? 1 : 0; i < e.node().arity; ++i) {
      left.push_back(e.argument(i));
    }
  }
  return found;
}

bool has_kink_to_convert(const Model& model, Calculus calculus) {
  return std::ranges::any_of(model.processes, [&](const Process& process) {
    return process.calculus != Calculus::none && process.calculus != calculus &&
           std::ranges::any_of(process.coefficients, [&](const auto& term) {
             return roughness_of(model, term.second).has_kinks;
           });
  });
}

void refuse_jumps(const Model& model) {
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    const auto& when = model.source.events[e].when;
    if (when && (model.graph[model.events[e].when].needs & needs_state) != 0) {
      throw InputError(when->place,
                       "with noise, lyapunov takes only events at given times. Neighbouring paths "
                       "meet this condition at different times, and the exponents would lack that "
                       "shift. Add --no-noise, or replace the event by smooth equations.");
    }
  }
  const auto refuse = [&](NodeId id, const char* part, const Variable& variable) {
    if (roughness_of(model, id).jumps) {
      throw InputError(
          variable.place,
          fmt::format("the {} of '{}' jumps as the state changes, and with noise the exponents "
                      "would lack the jump. Smooth it, as tanh(x/0.01) does sign(x), write a mere "
                      "kink with min, max or abs, or add --no-noise.",
                      part, variable.name));
    }
  };
  for (const Variable& variable : model.variables) {
    refuse(variable.free_drift, "equation", variable);
  }
  for (const Process& process : model.processes) {
    for (const auto& [i, coefficient] : process.coefficients) {
      refuse(coefficient, "noise", model.variables[i]);
    }
  }
}

void make_noisy_walls(Model& model) {
  for (const Bound& bound : model.source.bounds) {
    const int i = index_of(model.variables, bound.variable).value();
    Variable& variable = model.variables[i];
    if (bound.absorbs) {
      flatten_on_bound(model, i);
    }
    if (model.is_map()) {
      variable.drift = confine(model.graph, variable.drift, variable);
    }
    Expr contact{&model.graph, model.graph.constant(0)};
    for (const auto& [node, outwards] : {std::pair{variable.lower, -1}, {variable.upper, 1}}) {
      if (node != no_node) {
        contact = contact_with(model, i, {&model.graph, node}, outwards, bound.absorbs, contact);
      }
    }
    variable.pinned = contact.id;
  }
}

void add_timed_events(Model& model) {
  if (model.events.empty()) {
    return;
  }
  Graph& graph = model.graph;
  Switching& switching = model.switching.emplace();
  State after = variables_of(graph, model.size());
  for (int input = model.size(); const Event& event : model.events) {
    switching[kernel::Hybrid::reach].push_back(count_of_event(event, {&graph, graph.time()}).id);
    const Expr is_due{&graph, graph.input(input++)};
    Rewriter here = moved_to(after);
    for (const auto& [i, value] : event.resets) {
      after[i] = call(Op::choose, is_due, here({&graph, value}), after[i]);
    }
  }
  Differentiator along_vector(needs_state, [&](Expr leaf) {
    return leaf.op() == Op::variable ? Expr{&graph, graph.input(leaf.node().index)}
                                     : leaf.number(0);
  });
  for (const bool is_vector : {false, true}) {
    for (const Expr& value : after) {
      switching[kernel::Hybrid::fire].push_back((is_vector ? along_vector(value) : value).id);
    }
  }
}

Expr with_flat_roots(Expr e, int variables) {
  Rewriter flatten([&](Expr part) -> std::optional<Expr> {
    if ((part.op() != Op::sqrt && part.op() != Op::pow) ||
        (part.argument(0).node().needs & needs_state) == 0) {
      return std::nullopt;
    }
    const Expr root = flatten.inside(part);
    Expr size = call(Op::abs, root.argument(0));
    for (const Expr& slope : gradient_of(root.argument(0), variables)) {
      size = size + call(Op::abs, slope);
    }
    return call(Op::choose, size, root,
                part.op() == Op::sqrt ? e.number(0) : call(Op::pow, e.number(0), root.argument(1)));
  });
  return flatten(e);
}

} // namespace shoal
