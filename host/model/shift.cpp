#include "host/model/shift.hpp"

#include <algorithm>
#include <numbers>

namespace shoal {

Shift::Shift(Graph& graph, const std::vector<NodeId>& roots, const std::vector<NodeId>& leaves)
    : slopes_(graph.size()) {
  const Expr zero{&graph, graph.constant(0)};
  for (const NodeId id : graph.reachable(roots)) {
    const Node node = graph[id];
    const auto all_arguments = [&](auto test) {
      return std::all_of(node.arguments.begin(), node.arguments.begin() + node.arity, test);
    };
    const auto is_own_variable = [&](NodeId leaf) {
      return graph[leaf].op == Op::variable && graph[leaf].index == node.index;
    };
    if (node.op == Op::past ? std::ranges::any_of(leaves, is_own_variable)
                            : node.arity == 0 && std::ranges::count(leaves, id) > 0) {
      slopes_[id] = zero.number(1);
    } else if (node.op == Op::delayed) { // The past moves with the time.
      slopes_[id] = has_slope(node.arguments[2], 0) ? slopes_[node.arguments[0]] : std::nullopt;
    } else if (all_arguments([&](NodeId a) { return slopes_[a] && slopes_[a]->id == zero.id; })) {
      slopes_[id] = zero;
    } else if (all_arguments([&](NodeId a) { return slopes_[a].has_value(); })) {
      slopes_[id] = slope_of({&graph, id});
      slopes_[id] = has_slope(id, 0) ? zero : slopes_[id];
    }
  }
}

std::optional<Expr> Shift::slope_of(Expr e) {
  constexpr double pi = std::numbers::pi;
  const Node node = e.node();
  const auto slope = [&](int i) { return slopes_[node.arguments.at(i)].value(); };
  const auto is_fixed = [&](int i) { return !e.argument(i).node().varies_along_path(); };
  const auto repeats = [&](Expr frequency, Expr period, Expr left) {
    cycles_.push_back({e.id, frequency.id, (period / slope(0)).id});
    return left;
  };
  const Expr zero = e.number(0);
  switch (node.op) {
  case Op::add: return slope(0) + slope(1);
  case Op::subtract: return slope(0) - slope(1);
  case Op::negate: return -slope(0);
  case Op::multiply:
    return is_fixed(0)   ? e.argument(0) * slope(1)
           : is_fixed(1) ? std::optional(e.argument(1) * slope(0))
                         : std::nullopt;
  case Op::divide: return is_fixed(1) ? std::optional(slope(0) / e.argument(1)) : std::nullopt;
  case Op::less:
  case Op::less_equal: return slope(0).id == slope(1).id ? std::optional(zero) : std::nullopt;
  case Op::choose:
    return slope(0).is(0) && slope(1).id == slope(2).id ? std::optional(slope(1)) : std::nullopt;
  case Op::sin:
  case Op::cos: return repeats(0.5 / pi * slope(0), e.number(2 * pi), zero);
  case Op::tan: return repeats(1 / pi * slope(0), e.number(pi), zero);
  case Op::floor:
  case Op::ceil:
  case Op::round: return repeats(slope(0), e.number(1), slope(0));
  case Op::mod:
    return is_fixed(1) ? std::optional(repeats(slope(0) / e.argument(1), e.argument(1), zero))
                       : std::nullopt;
  default: return std::nullopt;
  }
}

} // namespace shoal
