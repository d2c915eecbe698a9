#include "host/model/singularities.hpp"

#include "host/model/generic.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The factors of a product, above and below the line.
using Factors = std::array<std::vector<Expr>, 2>;

void add_factors(Expr e, int side, Factors& factors) {
  constexpr std::size_t most = 32; // A shared product may be written out exponentially often.
  const bool has_room = factors[0].size() + factors[1].size() < most;
  if (has_room && (e.op() == Op::multiply || e.op() == Op::divide)) {
    add_factors(e.argument(0), side, factors);
    add_factors(e.argument(1), e.op() == Op::divide ? 1 - side : side, factors);
  } else if (has_room && e.op() == Op::negate) {
    factors[0].push_back(e.number(-1));
    add_factors(e.argument(0), side, factors);
  } else {
    factors.at(side).push_back(e);
  }
}

/// scale (e^z - 1)
struct Rise {
  Expr scale;
  Expr z;
};

std::optional<Rise> as_rise(Expr e) {
  if (e.op() == Op::expm1) {
    return Rise{e.number(1), e.argument(0)};
  }
  if (e.op() != Op::add && e.op() != Op::subtract) {
    return std::nullopt;
  }
  for (int i = 0; i < 2; ++i) {
    Factors factors;
    add_factors(e.argument(i), 0, factors);
    const auto power = std::ranges::find(factors[0], Op::exp, &Expr::op);
    if (power == factors[0].end()) {
      continue;
    }
    const Expr scale = i == 1 && e.op() == Op::subtract   ? -e.argument(0)
                       : i == 0 && e.op() == Op::subtract ? e.argument(1)
                                                          : -e.argument(1 - i);
    const Expr term = i == 1 && e.op() == Op::subtract ? -e.argument(1) : e.argument(i);
    const auto without_power = [&](Expr part) {
      return part.id == power->id ? std::optional(part.number(1)) : std::nullopt;
    };
    if (agree_generically(Rewriter(without_power)(term), scale)) {
      return Rise{scale, power->argument(0)};
    }
  }
  return std::nullopt;
}

/// A factor as ratio z + offset, where the offset may vanish.
struct Multiple {
  Expr ratio;
  Expr is_exact;
};

std::optional<Multiple> as_multiple(Expr factor, Expr z) {
  Graph& graph = *z.graph;
  std::vector<NodeId> leaves = graph.reachable({z.id});
  std::erase_if(leaves, [&](NodeId id) {
    return graph[id].arity > 0 || graph[id].op == Op::constant || !contains(factor, id);
  });
  std::ranges::stable_sort(leaves, std::greater(), [&](NodeId id) { return graph[id].needs; });
  for (const NodeId leaf : leaves) {
    Differentiator slope = Differentiator::by({&graph, leaf});
    if (contains(slope(factor), leaf) || contains(slope(z), leaf) || slope(z).is(0)) {
      continue;
    }
    const Expr ratio{&graph, graph.apply(Op::divide, slope(factor).id, slope(z).id)};
    if (agree_generically(factor, ratio * z)) {
      return Multiple{ratio, z.number(1)};
    }
    // The two zeros may be given by different parameters, whose values agree.
    Rewriter at_zero(
        [&](Expr part) { return part.id == leaf ? std::optional(part.number(0)) : std::nullopt; });
    const Expr own = at_zero(factor);
    const Expr offset = own - ratio * at_zero(z);
    if (offset.node().needs == needs_parameters && own.node().needs == needs_parameters) {
      return Multiple{ratio,
                      call(Op::less_equal, call(Op::abs, offset), 0x1p-50 * call(Op::abs, own))};
    }
  }
  return std::nullopt;
}

Expr quotient_of(const Factors& factors) {
  std::array<std::optional<Expr>, 2> products;
  for (int side = 0; side < 2; ++side) {
    for (const Expr& factor : factors.at(side)) {
      products.at(side) = products.at(side) ? *products.at(side) * factor : factor;
    }
  }
  return products[0].value() / products[1].value();
}

/// Cancels z between a rise and a factor on the other side of the line.
Expr cancel(Expr e) {
  Factors factors;
  add_factors(e, 0, factors);
  for (int side = 0; side < 2; ++side) {
    for (Expr& candidate : factors.at(side)) {
      const std::optional<Rise> rise = as_rise(candidate);
      for (std::size_t k = 0; rise && k < factors.at(1 - side).size(); ++k) {
        const auto multiple = as_multiple(factors.at(1 - side)[k], rise->z);
 if (multiple && (side == 1 || multiple->is_exact.is(1))) {
          candidate = rise->scale * call(Op::exprel, rise->z);
          factors.at(1 - side)[k] = multiple->ratio;
          return call(Op::choose, multiple->is_exact, quotient_of(factors), e);
        }
      }
    }
  }
  return e;
}

} // namespace

NodeId remove_singularities(Graph& graph, NodeId id) {
  const std::vector<NodeId> nodes = graph.reachable({id});
  if (std::ranges::none_of(nodes, [&](NodeId part) {
        return graph[part].op == Op::exp || graph[part].op == Op::expm1;
      })) {
    return id;
  }
  std::map<NodeId, NodeId> mended;
  for (const NodeId part : nodes) {
    Node node = graph[part];
    for (int i = 0; i < node.arity; ++i) {
      node.arguments.at(i) = mended.at(node.arguments.at(i));
    }
    const NodeId same = node.arity == 0 ? part
                                        : graph.apply(node.op, node.arguments[0], node.arguments[1],
                                                      node.arguments[2]);
    mended[part] =
        node.op == Op::multiply || node.op == Op::divide ? cancel({&graph, same}).id : same;
  }
  return mended.at(id);
}

} // namespace shoal
