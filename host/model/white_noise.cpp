#include "host/model/white_noise.hpp"

#include <algorithm>
#include <utility>

namespace shoal {

std::map<int, NodeId> split_noise(Graph& graph, NodeId id, const Place& place) {
  using Terms = std::map<int, NodeId>;
  std::map<NodeId, Terms> noisy;
  for (const NodeId next : graph.reachable({id})) {
    const Node node = graph[next];
    if (node.op == Op::noise) {
      noisy[next] = {{-1, graph.constant(0)}, {node.index, graph.constant(1)}};
    }
    Terms terms;
    std::array<bool, 3> is_noisy{};
    for (int i = 0; i < node.arity; ++i) {
      if ((is_noisy[i] = noisy.contains(node.arguments[i]))) {
        terms.insert(noisy[node.arguments[i]].begin(), noisy[node.arguments[i]].end());
      }
    }
    const bool is_sum = node.op == Op::add || node.op == Op::subtract || node.op == Op::negate ||
                        (node.op == Op::choose && !is_noisy[0]);
    const bool is_multiple = (node.op == Op::multiply && is_noisy[0] != is_noisy[1]) ||
                             (node.op == Op::divide && !is_noisy[1]);
    if (!terms.empty() && !is_sum && !is_multiple) {
      throw InputError(place, "white noise (wiener) may only be added or multiplied by something "
                              "else: a function of it has no limit for short steps.");
    }
    for (auto& [process, term] : terms) {
      std::array<NodeId, 3> parts = node.arguments;
      for (int i = 0; i < node.arity; ++i) {
        const bool is_factor =
            !is_noisy[i] && (process < 0 || !is_sum || (node.op == Op::choose && i == 0));
        parts[i] = is_factor                                          ? parts[i]
                   : is_noisy[i] && noisy[parts[i]].contains(process) ? noisy[parts[i]][process]
                                                                      : graph.constant(0);
      }
      term = graph.apply(node.op, parts[0], parts[1], parts[2]);
    }
    if (!terms.empty()) {
      noisy[next] = std::move(terms);
    }
  }
  return noisy.contains(id) ? noisy[id] : Terms{{-1, id}};
}

bool has_noise(const Graph& graph, NodeId id) {
  return std::ranges::any_of(graph.reachable({id}),
                             [&](NodeId part) { return graph[part].op == Op::noise; });
}

Expr without_noise(Expr e) {
  return Rewriter([](Expr part) {
    return part.op() == Op::noise ? std::optional(part.number(0)) : std::nullopt;
  })(e);
}

void fold_noise_into_map(Model& model) {
  Graph& graph = model.graph;
  for (int index = 0; index < std::ssize(model.processes); ++index) {
    for (const auto& [i, coefficient] : std::exchange(model.processes[index].coefficients, {})) {
      NodeId& next = model.variables[i].drift;
      next = graph.apply(Op::add, next, graph.apply(Op::multiply, coefficient, graph.noise(index)));
    }
  }
  if (model.source.drops_noise && !model.processes.empty()) {
    for (Variable& variable : model.variables) {
      variable.drift = without_noise({&graph, variable.drift}).id;
    }
  }
}

} // namespace shoal
