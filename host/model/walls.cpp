#include "host/model/walls.hpp"

namespace shoal {

NodeId clamp(Graph& graph, NodeId x, const Variable& variable) {
  // At a tie the second argument gives the slope, which is then that of the inside.
  x = variable.lower == no_node ? x : graph.apply(Op::max, variable.lower, x);
  return variable.upper == no_node ? x : graph.apply(Op::min, variable.upper, x);
}

NodeId confine(Graph& graph, NodeId x, const Variable& variable) {
  const NodeId inside = clamp(graph, x, variable);
  const NodeId mirrored = graph.apply(Op::add, inside, graph.apply(Op::subtract, inside, x));
  return variable.absorbs ? inside : clamp(graph, mirrored, variable);
}

NodeId fold_bounds_into_map(Graph& graph, int i, Variable& variable) {
  if (variable.confined == no_node) {
    return variable.drift;
  }
  const NodeId x = graph.variable(i);
  const NodeId rests = graph.apply(Op::equal, variable.drift, x);
  NodeId next = confine(graph, variable.drift, variable);
  for (const NodeId bound : {variable.lower, variable.upper}) {
    if (bound != no_node && variable.absorbs) {
      next = graph.apply(Op::choose, graph.apply(Op::equal, x, bound),
                         graph.apply(Op::choose, rests, next, bound), next);
    }
  }
  variable.absorbs = false;
  return next;
}

void make_walls(Model& model) {
  Graph& graph = model.graph;
  const NodeId zero = graph.constant(0);
  for (int i = 0; i < model.size(); ++i) {
    Variable& variable = model.variables[i];
    if (variable.confined == no_node) {
      continue;
    }
    const NodeId x = graph.variable(i);
    const NodeId drift = variable.free_drift;
    const NodeId rest = model.is_map() ? x : zero;
    NodeId pinned = zero;
    for (const NodeId bound : {variable.lower, variable.upper}) {
      if (bound == no_node || (model.is_map() && !variable.absorbs)) {
        continue;
      }
      const auto is_beyond = [&](Op comparison, NodeId a, NodeId b) {
        return bound == variable.lower ? graph.apply(comparison, a, b)
                                       : graph.apply(comparison, b, a);
      };
      const NodeId there =
          variable.absorbs ? graph.apply(Op::equal, x, bound) : is_beyond(Op::less_equal, x, bound);
      const NodeId pushed = variable.absorbs ? graph.apply(Op::subtract, graph.constant(1),
                                                           graph.apply(Op::equal, drift, rest))
                                             : is_beyond(Op::less, drift, zero);
      pinned = graph.apply(Op::choose, there, pushed, pinned);
    }
    if (model.is_map()) {
      // A variable that is held forgets its past, so its slope is that of the constant bound.
      const NodeId held = variable.lower == no_node || variable.upper == no_node
                              ? std::max(variable.lower, variable.upper)
                              : graph.apply(Op::choose, graph.apply(Op::equal, x, variable.lower),
                                            variable.lower, variable.upper);
      variable.drift = graph.apply(Op::choose, pinned, held, confine(graph, drift, variable));
    } else {
      variable.drift = graph.apply(Op::choose, pinned, zero, drift);
      variable.confined = clamp(graph, x, variable);
      variable.pinned = pinned;
    }
  }
}

} // namespace shoal
