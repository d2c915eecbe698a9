#include "host/codegen/ranges.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// Whether the value stays away from zero when the state tends to it, as in `K + x`.
std::vector<bool> anchored_nodes(const Graph& graph) {
  std::vector<bool> anchored(graph.size());
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node node = graph[id];
    const auto argument = [&](int i) {
      return anchored[node.arguments[std::min(i, node.arity - 1)]];
    };
    if ((node.needs & needs_state) == 0 || node.op == Op::noise) {
      anchored[id] = node.op != Op::constant || node.value != 0;
    } else if (node.op == Op::add || node.op == Op::subtract) {
      anchored[id] = argument(0) || argument(1);
    } else if (node.op == Op::multiply || node.op == Op::divide || node.op == Op::negate) {
      anchored[id] = argument(0) && argument(1);
    }
  }
  return anchored;
}

} // namespace

bool magnifies_tiny_values(const Graph& graph, const std::vector<NodeId>& roots) {
  const std::vector<bool> anchored = anchored_nodes(graph);
  return std::ranges::any_of(graph.reachable(roots), [&](NodeId id) {
    const Node node = graph[id];
    switch (node.op) {
    case Op::divide: return !anchored[node.arguments[1]];
    case Op::less:
    case Op::less_equal:
    case Op::equal: return !anchored[node.arguments[0]] && !anchored[node.arguments[1]];
    case Op::pow:
    case Op::log:
    case Op::log10:
    case Op::sqrt:
    case Op::atan2:
    case Op::sign:
    case Op::floor:
    case Op::ceil:
    case Op::mod:
    case Op::heav: return !anchored[node.arguments[0]];
    default: return false;
    }
  });
}

std::map<NodeId, std::pair<NodeId, NodeId>> pair_reciprocals(const Graph& graph,
                                                             const std::vector<NodeId>& roots) {
  const std::vector<bool> anchored = anchored_nodes(graph);
  std::map<NodeId, std::pair<NodeId, NodeId>> pairs;
  std::vector<bool> is_polynomial(graph.size());
  NodeId waiting = no_node;
  for (const NodeId id : graph.reachable(roots)) {
    const Node node = graph[id];
    const bool is_ring = node.op == Op::add || node.op == Op::subtract || node.op == Op::multiply;
    is_polynomial[id] =
        (node.needs & needs_state) == 0 || node.op == Op::variable ||
        (is_ring && is_polynomial[node.arguments[0]] && is_polynomial[node.arguments[1]]);
    if (node.op == Op::choose || node.op == Op::min || node.op == Op::max) {
      return {}; // These may be there to discard a division by zero, which would spoil its partner.
    }
    const bool is_reciprocal = node.op == Op::divide && (node.needs & needs_state) != 0 &&
                               graph[node.arguments[0]].op == Op::constant &&
                               graph[node.arguments[0]].value == 1;
    if (!is_reciprocal || !anchored[node.arguments[1]] || !is_polynomial[node.arguments[1]]) {
      continue;
    }
    if (waiting != no_node) {
      pairs[id] = pairs[waiting] = {waiting, id};
    }
    waiting = waiting == no_node ? id : no_node;
  }
  return pairs;
}

} // namespace shoal
