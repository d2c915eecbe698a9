#include "host/model/forcing.hpp"

#include "host/model/expr.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool is_among(Op op, std::initializer_list<Op> ops) {
  return std::ranges::count(ops, op) > 0;
}

} // namespace

std::vector<bool> variables_in(const Model& model, const std::vector<NodeId>& roots) {
  std::vector<bool> found(model.size());
  for (const NodeId id : model.graph.reachable(roots)) {
    if (model.graph[id].op == Op::variable || model.graph[id].op == Op::past) {
      found[model.graph[id].index] = true;
    }
  }
  return found;
}

std::vector<NodeId> event_conditions_of(const Model& model) {
  std::vector<NodeId> conditions;
  for (const Event& event : model.events) {
    conditions.insert(conditions.end(), event.when != no_node ? 1 : 0, event.when);
  }
  return conditions;
}

std::vector<NodeId> dynamics_of(const Model& model) {
  std::vector<NodeId> roots;
  std::ranges::transform(model.variables, std::back_inserter(roots), &Variable::drift);
  for (const Event& event : model.events) {
    roots.insert(roots.end(), event.when != no_node ? 1 : 0, event.when);
    for (const auto& [variable, value] : event.resets) {
      roots.push_back(value);
    }
  }
  return roots;
}

std::vector<NodeId> other_terms_of(const Model& model) {
  std::vector<NodeId> terms = event_conditions_of(model);
  for (const Process& process : model.processes) {
    for (const auto& [variable, coefficient] : process.coefficients) {
      terms.push_back(coefficient);
    }
  }
  return terms;
}

Forcing forcing_of(const Model& model, const std::vector<bool>& zeros) {
  Forcing forcing;
  Simplifier simplify(model.graph, forcing.graph, zeros);
  std::vector<NodeId>& roots = forcing.roots = dynamics_of(model);
  std::ranges::transform(roots, roots.begin(), [&](NodeId id) { return simplify(id).id; });
  const Expr time{&forcing.graph, forcing.graph.time()};
  for (const Event& event : model.events) {
    if (event.when == no_node) {
      roots.push_back(event.period != no_node ? call(Op::mod, time, simplify(event.period)).id
                                              : time.id);
    }
  }
  const Shift shift(forcing.graph, roots, {time.id});
  forcing.cycles = shift.cycles();
  forcing.repeats = std::ranges::all_of(roots, [&](NodeId id) { return shift.has_slope(id, 0); });
  return forcing;
}

bool only_times_events(const Model& model) {
  Graph graph = model.events.empty() ? Graph() : model.graph;
  std::vector<NodeId> leaves{graph.time()};
  std::vector<NodeId> level = other_terms_of(model);
  std::vector<NodeId> stamps;
  for (const Event& event : model.events) {
    if (event.when == no_node) {
      return false;
    }
    for (const auto& [variable, value] : event.resets) {
      const bool is_stamp = (graph[value].needs & needs_time) != 0 &&
                            Expr{&graph, model.variables[variable].drift}.is(0);
      leaves.insert(leaves.end(), is_stamp ? 1 : 0, graph.variable(variable));
      (is_stamp ? stamps : level).push_back(value);
    }
  }
  if (stamps.empty()) {
    return false;
  }
  std::ranges::transform(model.variables, std::back_inserter(level), &Variable::drift);
  const Shift shift(graph, dynamics_of(model), leaves);
  return shift.cycles().empty() &&
         std::ranges::all_of(level, [&](NodeId id) { return shift.has_slope(id, 0); }) &&
         std::ranges::all_of(stamps, [&](NodeId id) { return shift.has_slope(id, 1); });
}

bool is_flag(const Model& model, int variable) {
  const auto is_own = [&](NodeId id) {
    return model.graph[id].op == Op::variable && model.graph[id].index == variable;
  };
  bool is_set = false;
  bool flips = false;

  for (const Event& event : model.events) {
    const auto reset = event.resets.find(variable);
    if (reset != event.resets.end() && model.graph[reset->second].varies_along_path()) {
      Graph graph = model.graph;
      const Expr value{&graph, reset->second};
      if (std::ranges::count(variables_in(model, {value.id}), true) != 1 ||
          !Differentiator(variable)(value).is(-1)) {
        return false;
      }
      flips = true;
    }
    is_set = is_set || reset != event.resets.end();
  }
  const bool is_tested = variables_in(model, event_conditions_of(model))[variable];
  const bool is_velocity =
      !is_tested && std::ranges::any_of(model.variables, is_own, &Variable::free_drift);
  return is_set && model.is_discrete(variable) && !(flips && is_velocity);
}

int count_flags(const Model& model) {
  int count = 0;
  for (int i = 0; i < model.size(); ++i) {
    count += is_flag(model, i) ? 1 : 0;
  }
  return count;
}

std::vector<bool> possible_angles(const Model& model) {
  std::vector<NodeId> phases;
  for (const NodeId id : model.graph.reachable(dynamics_of(model))) {
    if (is_among(model.graph[id].op,
                 {Op::sin, Op::cos, Op::tan, Op::mod, Op::floor, Op::ceil, Op::round})) {
      phases.push_back(model.graph[id].arguments[0]);
    }
  }
  return variables_in(model, phases);
}

std::vector<bool> counters_of(const Model& model) {
  std::vector<NodeId> roots;
  std::ranges::transform(model.variables, std::back_inserter(roots), &Variable::drift);
  std::vector<bool> is_used =
      model.is_map() ? std::vector(model.size(), true) : variables_in(model, roots);
  const auto mark = [&](NodeId root, int but) {
    const std::vector<bool> found = variables_in(model, {root});
    for (int i = 0; i < model.size(); ++i) {
      is_used[i] = is_used[i] || (found[i] && i != but);
    }
  };
  Graph graph = model.events.empty() ? Graph() : model.graph;
  for (const Event& event : model.events) {
    if (event.when != no_node) {
      mark(event.when, -1);
    }
    for (const auto& [variable, value] : event.resets) {
      mark(value, variable);
      is_used[variable] = is_used[variable] || !Differentiator(variable)({&graph, value}).is(1);
    }
  }
  for (int i = 0; i < model.size(); ++i) {
    is_used[i] = is_used[i] || model.variables[i].is_angle();
  }
  is_used.flip();
  return is_used;
}

std::vector<bool> tallies_of(const Model& model) {
  std::vector<bool> tallies = counters_of(model);
  for (int i = 0; i < model.size(); ++i) {
    tallies[i] = tallies[i] && std::ranges::any_of(model.events, [&](const Event& event) {
                   return event.resets.contains(i);
                 });
  }
  return tallies;
}

} // namespace shoal
