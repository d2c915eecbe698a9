#include "host/model/groups.hpp"

#include <algorithm>
#include <bit>
#include <set>

namespace shoal {
namespace {

/// One search runs for each variable, and all run at once: a value has a bit for each search.
using Searches = std::uint64_t;

/// Where a node is zero, given where its arguments are.
Searches vanishes(const Node& node, const std::vector<Searches>& of_node,
                  const std::vector<Searches>& of_variable) {
  const auto argument = [&](int i) { return of_node[node.arguments.at(i)]; };
  switch (node.op) {
  case Op::constant: return node.value == 0 ? ~Searches{} : 0;
  case Op::variable:
  case Op::past: return of_variable[node.index];
  case Op::add:
  case Op::subtract:
  case Op::min:
  case Op::max: return argument(0) & argument(1);
  case Op::multiply: return argument(0) | argument(1);
  case Op::choose: return argument(1) & argument(2);
  case Op::divide:
  case Op::negate:
  case Op::pow:
  case Op::sqrt:
  case Op::abs:
  case Op::sin:
  case Op::tan:
  case Op::atan:
  case Op::sinh:
  case Op::tanh:
  case Op::expm1:
  case Op::log1p:
  case Op::delayed: return argument(0);
  default: return 0;
  }
}

/// Drops from each search's group the members that the others would move away from zero.
std::vector<Searches> closed(const Model& model, const std::vector<NodeId>& nodes,
                             std::vector<Searches> members) {
  std::vector<Searches> zero(model.graph.size());
  for (std::vector<Searches> before; before != members;) {
    before = members;
    for (const NodeId id : nodes) {
      zero[id] = vanishes(model.graph[id], zero, members);
    }
    for (int i = 0; i < model.size(); ++i) {
      members[i] &= zero[model.variables[i].drift];
    }
    for (const Event& event : model.events) {
      for (const auto& [variable, value] : event.resets) {
        members[variable] &= zero[value];
      }
    }
  }
  return members;
}

/// Whether a drift is arithmetic in variable i, with that variable in a divisor, and no delay.
bool divides_by_variable(const Graph& graph, NodeId drift, int i) {
  std::set<NodeId> holders; // Of the variable.
  bool divides = false;
  for (const NodeId id : graph.reachable({drift})) {
    const Node node = graph[id];
    const auto holds = [&](NodeId part) { return holders.contains(part); };
    if (node.op == Op::past) {
      return false;
    }
    if (node.op == Op::variable
            ? node.index != i
            : std::none_of(node.arguments.begin(), node.arguments.begin() + node.arity, holds)) {
      continue;
    }
    if (node.op != Op::variable && (node.op < Op::add || node.op > Op::pow)) {
      return false;
    }
    holders.insert(id);
    divides = divides || (node.op == Op::divide && holds(node.arguments[1]));
  }
  return divides;
}

} // namespace

void find_populations(Model& model) {
  for (int i = 0; i < model.size(); ++i) {
    Variable& variable = model.variables[i];
    Graph folded;
    Simplifier without(model.graph, folded, {}, i);
    variable.is_population =
        without(variable.drift).is(0) && std::ranges::all_of(model.events, [&](const Event& event) {
          return !event.resets.contains(i) || without(event.resets.at(i)).is(0);
        });
    variable.saturates = !model.is_map() && without(variable.drift).is(0) &&
                         divides_by_variable(model.graph, variable.drift, i);
  }
}

void find_groups(Model& model) {
  const int n = model.size();
  if (n > 64 || model.is_map()) {
    return;
  }
  std::vector<NodeId> roots(n);
  std::ranges::transform(model.variables, roots.begin(), &Variable::drift);
  for (const Event& event : model.events) {
    for (const auto& [variable, value] : event.resets) {
      roots.push_back(value);
    }
  }
  const std::vector<NodeId> nodes = model.graph.reachable(roots);
  std::vector<Searches> members = closed(model, nodes, std::vector(n, ~Searches{}));
  // Each search leaves out one variable after another, wherever its own stays in the group.
  for (int k = 0; k < n; ++k) {
    std::vector<Searches> trial = members;
    trial[k] &= Searches{1} << k;
    trial = closed(model, nodes, std::move(trial));
    Searches succeed = 0;
    for (int i = 0; i < n; ++i) {
      succeed |= trial[i] & Searches{1} << i;
    }
    for (int i = 0; i < n; ++i) {
      members[i] = (trial[i] & succeed) | (members[i] & ~succeed);
    }
  }
  for (int i = 0; i < n; ++i) {
    std::uint64_t group = 0;
    for (int j = 0; j < n; ++j) {
      group |= (members[j] >> i & 1) << j;
    }
    Variable& variable = model.variables[i];
    const bool is_needed = !variable.is_population && std::popcount(group) < n;
    variable.group = is_needed && (group >> i & 1) != 0 ? group : 0;
  }
}

} // namespace shoal
