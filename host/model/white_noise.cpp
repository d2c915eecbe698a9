#include "host/model/white_noise.hpp"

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
    std::array<bool, 3> has_noise{};
    for (int i = 0; i < node.arity; ++i) {
      if ((has_noise[i] = noisy.contains(node.arguments[i]))) {
        terms.insert(noisy[node.arguments[i]].begin(), noisy[node.arguments[i]].end());
      }
    }
    const bool is_sum = node.op == Op::add || node.op == Op::subtract || node.op == Op::negate ||
                        (node.op == Op::choose && !has_noise[0]);
    const bool is_multiple = (node.op == Op::multiply && has_noise[0] != has_noise[1]) ||
                             (node.op == Op::divide && !has_noise[1]);
    if (!terms.empty() && !is_sum && !is_multiple) {
      throw InputError(place, "white noise (wiener) may only be added or multiplied by something "
                              "else: a function of it has no limit for short steps.");
    }
    for (auto& [process, term] : terms) {
      std::array<NodeId, 3> parts = node.arguments;
      for (int i = 0; i < node.arity; ++i) {
        const bool is_factor =
            !has_noise[i] && (process < 0 || !is_sum || (node.op == Op::choose && i == 0));
        parts[i] = is_factor                                           ? parts[i]
                   : has_noise[i] && noisy[parts[i]].contains(process) ? noisy[parts[i]][process]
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

} // namespace shoal
