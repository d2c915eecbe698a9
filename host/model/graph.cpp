#include "host/model/graph.hpp"

#include "host/base/error.hpp"
#include "kernels/math/apply.hpp"
#include "kernels/math/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace shoal {

NodeId Graph::constant(double value) {
  return intern({.op = Op::constant, .value = value});
}

NodeId Graph::parameter(int index) {
  return intern({.op = Op::parameter, .index = index, .needs = needs_parameters});
}

NodeId Graph::variable(int index) {
  return intern({.op = Op::variable, .index = index, .needs = needs_state});
}

NodeId Graph::time() {
  return intern({.op = Op::time, .needs = needs_time});
}

NodeId Graph::noise(int index) {
  return intern({.op = Op::noise, .index = index, .needs = needs_state});
}

NodeId Graph::tangent(int index) {
  return intern({.op = Op::variable, .index = ~index, .needs = needs_state | needs_tangent});
}

NodeId Graph::mode(int index) {
  return intern({.op = Op::mode, .index = index, .needs = needs_state});
}

NodeId Graph::clock(int index) {
  return intern({.op = Op::clock, .index = index, .needs = needs_time | needs_parameters});
}

NodeId Graph::input(int index) {
  return intern({.op = Op::input, .index = index, .needs = needs_state});
}

NodeId Graph::past(int variable, int read) {
  return intern({.op = Op::past,
                 .value = static_cast<double>(read),
                 .index = variable,
                 .needs = needs_state});
}

NodeId Graph::apply(Op op, NodeId a, NodeId b, NodeId c) {
  Node node{.op = op, .arguments = {a, b, c}};
  for (const NodeId argument : node.arguments) {
    if (argument != no_node) {
      ++node.arity;
      node.needs |= nodes_[argument].needs;
      node.depth = std::max(node.depth, nodes_[argument].depth + 1);
    }
  }
  if (op == Op::delayed || op == Op::delayed_slope) { // To read the past is no forcing.
    node.needs = needs_state | nodes_[c].needs;
  }
  return intern(node);
}

NodeId Graph::intern(Node node) {
  if (size() >= max_nodes || node.depth > max_depth) {
    throw InputError(fmt::format("the model is too large: with its derivatives it may have {} "
                                 "operations, in chains of at most {}.",
                                 max_nodes, max_depth));
  }
  const auto [entry, is_new] = known_.try_emplace(
      {node.op, node.arguments, std::bit_cast<std::uint64_t>(node.value), node.index}, size());
  if (is_new) {
    const auto mix = [&](std::uint64_t part) {
      node.shape = std::rotl(node.shape ^ part, 29) * 0x9e3779b97f4a7c15U;
    };
    mix(static_cast<std::uint64_t>(node.op) + 256U * static_cast<std::uint64_t>(node.index));
    mix(std::bit_cast<std::uint64_t>(node.value));
    for (int i = 0; i < node.arity; ++i) {
      mix(nodes_[node.arguments[i]].shape);
    }
    nodes_.push_back(node);
  }
  return entry->second;
}

double Graph::evaluate(Op op, double a, double b, double c) const {
  return kernel::reads_table(op) ? kernel::apply_table(tables->data(), op, a, b, c)
                                 : kernel::apply(op, a, b, c);
}

std::vector<NodeId> Graph::reachable(const std::vector<NodeId>& roots) const {
  std::vector<bool> used(nodes_.size());
  std::vector<NodeId> order;
  const auto visit = [&](NodeId id) {
    if (!used[id]) {
      used[id] = true;
      order.push_back(id);
    }
  };
  // A scan of the whole graph would cost each member of a matrix as much as all of them.
  std::ranges::for_each(roots, visit);
  for (std::size_t next = 0; next < order.size();) {
    const Node& node = nodes_[order[next++]];
    std::for_each_n(node.arguments.begin(), node.arity, visit);
  }
  std::ranges::sort(order);
  return order;
}

} // namespace shoal
