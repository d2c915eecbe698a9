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

/// coefficient e^exponent
struct Power {
  Expr coefficient;
  Expr exponent;
};

Power as_power(Expr term) {
  Factors factors;
  add_factors(term, 0, factors);
  Power power{term.number(1), term.number(0)};
  for (const int side : {0, 1}) {
    for (const Expr& factor : factors.at(side)) {
      if (factor.op() == Op::exp) {
        power.exponent =
            call(side == 0 ? Op::add : Op::subtract, power.exponent, factor.argument(0));
      } else {
        power.coefficient = call(side == 0 ? Op::multiply : Op::divide, power.coefficient, factor);
      }
    }
  }
  return power;
}

std::optional<Rise> as_rise(Expr e) {
  if (e.op() == Op::expm1) {
    return Rise{e.number(1), e.argument(0)};
  }
  if (e.op() != Op::add && e.op() != Op::subtract) {
    return std::nullopt;
  }
  const auto has_power = [&](int i) {
    Factors factors;
    add_factors(e.argument(i), 0, factors);
    return std::ranges::count(factors[0], Op::exp, &Expr::op) +
               std::ranges::count(factors[1], Op::exp, &Expr::op) >
           0;
  };
  if (!has_power(0) && !has_power(1)) {
    return std::nullopt;
  }
  std::array terms{e.argument(0), e.op() == Op::add ? e.argument(1) : -e.argument(1)};
  if (!has_power(0)) {
    std::swap(terms[0], terms[1]);
  }
  const Power first = as_power(terms[0]);
  const Power second = as_power(terms[1]);
  return agree_generically(first.coefficient, -second.coefficient)
             ? std::optional(Rise{-terms[1], first.exponent - second.exponent})
             : std::nullopt;
}

/// A factor as ratio z + offset, where the offset may vanish.
struct Multiple {
  Expr ratio;
  Expr inverse; ///< Of the ratio, without a division where that is zero.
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
    const Expr inverse{&graph, graph.apply(Op::divide, slope(z).id, slope(factor).id)};
    if (agree_generically(factor, ratio * z)) {
      return Multiple{ratio, inverse, z.number(1)};
    }
    // The two zeros may be given by different parameters, whose values agree.
    Rewriter at_zero(
        [&](Expr part) { return part.id == leaf ? std::optional(part.number(0)) : std::nullopt; });
    const Expr own = at_zero(factor);
    const Expr offset = own - ratio * at_zero(z);
    if (offset.node().needs == needs_parameters && own.node().needs == needs_parameters) {
      return Multiple{ratio, inverse,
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

/// Cancels z between a rise, or abs(z), and a factor on the other side of the line.
Expr cancel(Expr e) {
  Factors factors;
  add_factors(e, 0, factors);
  for (int side = 0; side < 2; ++side) {
    for (Expr& candidate : factors.at(side)) {
      std::vector<Expr>& others = factors.at(1 - side);
      if (candidate.op() == Op::abs) {
        const Expr argument = candidate.argument(0);
        if (const auto same = std::ranges::find(others, argument.id, &Expr::id);
            same != others.end()) {
          candidate = *same = e.number(1);
          return call(Op::sign, argument) * quotient_of(factors);
        }
      }
      const std::optional<Rise> rise = as_rise(candidate);
      for (std::size_t k = 0; rise && k < others.size(); ++k) {
        const auto multiple = as_multiple(others[k], rise->z);
        if (multiple && (side == 1 || multiple->is_exact.is(1))) {
          candidate = rise->scale * call(Op::exprel, rise->z);
          others[k] = side == 1 ? multiple->ratio : e.number(1);
          candidate = side == 1 ? candidate : candidate * multiple->inverse;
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
        return graph[part].op == Op::exp || graph[part].op == Op::expm1 ||
               graph[part].op == Op::abs;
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
