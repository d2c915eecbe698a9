#include "host/model/angles.hpp"

#include "host/model/forcing.hpp"
#include "host/model/generic.hpp"
#include "host/model/shift.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The least common multiple of the cycles' lengths, if their ratios are simple fractions whatever
/// the parameters are.
std::optional<Expr> common_length(Graph& graph, const std::vector<Shift::Cycle>& cycles) {
  std::vector<NodeId> lengths;
  std::ranges::transform(cycles, std::back_inserter(lengths), &Shift::Cycle::length);
  std::ranges::sort(lengths);
  lengths.erase(std::unique(lengths.begin(), lengths.end()), lengths.end());
  const Expr first{&graph, lengths.at(0)};
  std::vector<double> ratios;
  for (const NodeId length : lengths) {
    const std::vector<double> values = generic_values(first / Expr{&graph, length});
    ratios.insert(ratios.end(), values.begin(), values.end());
  }
  constexpr int most_cycles = 24;
  for (int count = 1; count <= most_cycles; ++count) {
    if (std::ranges::all_of(ratios, [&](double ratio) {
          return std::abs(count * ratio - std::round(count * ratio)) <
                 1e-13 * std::abs(count * ratio);
        })) {
      // A wave number of zero must not leave an infinite circle.
      return call(Op::min, call(Op::abs, count * first), first.number(0x1p100));
    }
  }
  return std::nullopt;
}

/// The circle of these variables, if the model is the same after they all go round it once.
std::optional<Expr> circle_of(const Model& model, Graph& graph, const std::vector<int>& members) {
  std::vector<NodeId> leaves;
  std::vector<NodeId> level = other_terms_of(model);
  std::vector<NodeId> rising; // Next values of the members.
  std::vector<NodeId> wrapped;
  const auto add = [&](NodeId term, bool rises) {
    const bool is_wrapped = rises && graph[term].op == Op::mod;
    wrapped.insert(wrapped.end(), is_wrapped ? 1 : 0, term);
    (rises ? rising : level).push_back(is_wrapped ? graph[term].arguments[0] : term);
  };
  for (int i = 0; i < model.size(); ++i) {
    const bool is_member = std::ranges::count(members, i) > 0;
    const NodeId drift = model.variables[i].drift;
    if (is_member) {
      leaves.push_back(graph.variable(i));
    }
    add(drift, is_member && model.is_map());
    for (const Event& event : model.events) {
      if (event.resets.contains(i)) {
        add(event.resets.at(i), is_member);
      }
    }
  }
  std::vector<NodeId> roots = level;
  roots.insert(roots.end(), rising.begin(), rising.end());
  roots.insert(roots.end(), wrapped.begin(), wrapped.end());
  const Shift shift(graph, roots, leaves);
  if (shift.cycles().empty() ||
      !std::ranges::all_of(level, [&](NodeId id) { return shift.has_slope(id, 0); }) ||
      !std::ranges::all_of(rising, [&](NodeId id) { return shift.has_slope(id, 1); })) {
    return std::nullopt;
  }
  const std::optional<Expr> circle = common_length(graph, shift.cycles());
  const bool fits = circle && std::ranges::all_of(wrapped, [&](NodeId id) {
                      return agree_generically(*circle, {&graph, graph[id].arguments[1]});
                    });
  return fits ? circle : std::nullopt;
}

/// The variable, and all that a chain of differences links it to.
std::vector<int> linked_to(const Model& model, int first, const std::vector<bool>& is_free) {
  std::vector<int> members{first};
  for (std::size_t size = 0; size < members.size();) {
    size = members.size();
    for (NodeId id = 0; id < model.graph.size(); ++id) {
      const Node node = model.graph[id];
      for (int side = 0; side < 2 && node.op == Op::subtract; ++side) {
        const Node a = model.graph[node.arguments.at(side)];
        const Node b = model.graph[node.arguments.at(1 - side)];
        if (a.op == Op::variable && b.op == Op::variable && is_free[b.index] &&
            std::ranges::count(members, a.index) > 0 && std::ranges::count(members, b.index) == 0) {
          members.push_back(b.index);
        }
      }
    }
  }
  return members;
}

} // namespace

void find_angles(Model& model) {
  const std::vector<bool> candidates = possible_angles(model);
  if (std::ranges::count(candidates, true) == 0) {
    return;
  }
  std::vector<bool> is_free;
  for (const Variable& variable : model.variables) {
    is_free.push_back(variable.confined == no_node && !variable.is_angle());
  }
  // A model without angles keeps its graph as it was.
  Graph graph = model.graph;
  bool has_found = false;
  const auto try_out = [&](const std::vector<int>& members) {
    const std::optional<Expr> circle = circle_of(model, graph, members);
    for (const int i : circle ? members : std::vector<int>()) {
      model.variables[i].circle = circle->id;
      model.variables[i].lead = members[0];
      is_free[i] = false;
      has_found = true;
    }
  };
  const auto open = [&] {
    std::vector<int> all;
    for (int i = 0; i < model.size(); ++i) {
      all.insert(all.end(), candidates[i] && is_free[i] ? 1 : 0, i);
    }
    return all;
  };
  for (const int i : open()) {
    try_out({i});
  }
  if (open().size() > 1) {
    try_out(open());
  }
  std::vector<bool> is_tried(model.size());
  for (const int i : open()) {
    if (!is_tried[i]) {
      const std::vector<int> members = linked_to(model, i, is_free);
      std::ranges::for_each(members, [&](int member) { is_tried[member] = true; });
      try_out(members);
    }
  }
  if (has_found) {
    model.graph = std::move(graph);
  }
}

bool lift_angle(Model& model, int variable) {
  const Expr circle{&model.graph, model.variables[variable].circle};
  bool has_lifted = false;
  const auto lift = [&](NodeId& id) {
    if (const Expr value{circle.graph, id};
        value.op() == Op::mod && agree_generically(value.argument(1), circle)) {
      id = model.is_on_cylinder ? value.argument(0).id : id;
      has_lifted = true;
    }
  };
  if (model.is_map()) {
    lift(model.variables[variable].drift);
  }
  for (Event& event : model.events) {
    if (event.resets.contains(variable)) {
      lift(event.resets.at(variable));
    }
  }
  return has_lifted;
}

NodeId section_on_cylinder(Model& model, NodeId event) {
  Graph& graph = model.graph;
  const Expr e{&graph, event};
  for (int lead = 0; lead < model.size(); ++lead) {
    std::vector<NodeId> leaves;
    for (int i = 0; i < model.size(); ++i) {
      leaves.insert(leaves.end(), model.variables[i].lead == lead ? 1 : 0, graph.variable(i));
    }
    const std::optional<Expr> slope = Shift(graph, {event}, leaves).slope(event);
    if (slope && !slope->is(0)) {
      // It has no value on the far side of the circle, where it would jump through zero.
      const Expr period = call(Op::abs, *slope) * Expr{&graph, model.variables[lead].circle};
      const Expr wrapped = e - period * call(Op::round, e / period);
      return model.is_map()
                 ? wrapped.id
                 : call(Op::choose, call(Op::less, call(Op::abs, wrapped), 0.25 * period), wrapped,
                        e.number(NAN))
                       .id;
    }
  }
  return event;
}

} // namespace shoal
