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

/// The quotient, if each term of a sum holds this factor.
std::optional<Expr> divided(Expr e, Expr factor, int depth = 6) {
  if (e.id == factor.id || depth == 0 || e.node().arity == 0) {
    return e.id == factor.id ? std::optional(e.number(1)) : std::nullopt;
  }
  const auto part = [&](int i) { return divided(e.argument(i), factor, depth - 1); };
  const std::optional<Expr> first = part(0);
  switch (e.op()) {
  case Op::negate: return first ? std::optional(-*first) : first;
  case Op::pow: {
    const double power = e.argument(1).node().value;
    return e.argument(0).id == factor.id && power >= 1
               ? std::optional(call(Op::pow, factor, e.number(power - 1)))
               : std::nullopt;
  }
  case Op::add:
  case Op::subtract: {
    const std::optional<Expr> second = first ? part(1) : first;
    return first && second ? std::optional(call(e.op(), *first, *second)) : std::nullopt;
  }
  case Op::multiply:
    if (const std::optional<Expr> second = first ? std::nullopt : part(1)) {
      return e.argument(0) * *second;
    }
    [[fallthrough]];
  case Op::divide: return first ? std::optional(call(e.op(), *first, e.argument(1))) : first;
  default: return std::nullopt;
  }
}

/// Cancels one factor of z against the other side of the line. Returns where that is exact.
std::optional<Expr> cancel_factor(Expr& own, std::vector<Expr>& others, bool is_below) {
  for (Expr& other : others) {
    if (const std::optional<Expr> rest = divided(other, own)) {
      other = *rest;
      return own = own.number(1);
    }
  }
  // A lone parameter, such as a slope, has no zero that another might share.
  const bool may_share_zero = is_below && (own.node().arity > 0 || own.node().varies_along_path());
  for (const bool is_sure : {true, false}) {
    for (Expr& other : others) {
      const auto multiple = as_multiple(other, own);
      if (multiple &&
          (is_sure ? multiple->is_exact.is(1) : may_share_zero && !multiple->is_exact.is(0))) {
        other = is_below ? multiple->ratio : own.number(1);
        own = is_below ? own.number(1) : multiple->inverse;
        return multiple->is_exact;
      }
    }
  }
  return std::nullopt;
}

/// Writes a rise as z exprel(z), if some factors of z then cancel. With `wants_all`, all must that
/// vary along a path.
std::optional<Expr> cancel_rise(Expr e, Factors factors, int side, std::size_t place,
                                const Rise& rise, bool wants_all) {
  Factors own;
  add_factors(rise.z, 0, own);
  std::optional<Expr> is_exact;
  for (Expr& factor : own[0]) {
    const auto where = factor.op() == Op::constant
                           ? std::nullopt
                           : cancel_factor(factor, factors.at(1 - side), side == 1);
    if (where) {
      is_exact = is_exact ? *is_exact * *where : where;
    } else if (wants_all && factor.node().varies_along_path()) {
      return std::nullopt;
    }
  }
  factors.at(side)[place] = rise.scale * call(Op::exprel, rise.z);
  std::ranges::copy(own[0], std::back_inserter(factors.at(side)));
  std::ranges::copy(own[1], std::back_inserter(factors.at(1 - side)));
  return is_exact ? std::optional(call(Op::choose, *is_exact, quotient_of(factors), e))
                  : std::nullopt;
}

/// Cancels z between a rise, or abs(z), and a factor on the other side of the line.
Expr cancel(Expr e, bool wants_all) {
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
      const std::optional<Rise> rise = others.empty() ? std::nullopt : as_rise(candidate);
      const auto place = static_cast<std::size_t>(&candidate - factors.at(side).data());
      if (const auto mended =
              rise ? cancel_rise(e, factors, side, place, *rise, wants_all) : std::nullopt) {
        return *mended;
      }
    }
  }
  return e;
}

/// A function with the sign of a product such as u^3, u*u*u or u*abs(u), whose zero is simple. At a
/// multiple zero a switch has no slope to tell which way the state goes.
Expr with_simple_zeros(Expr e) {
  Factors factors;
  add_factors(e, 0, factors);
  std::vector<Expr> kept;
  bool is_changed = false;
  const auto count = [&](Expr u) { return std::ranges::count(factors[0], u.id, &Expr::id); };
  const auto is_even_power_of_another = [&](Expr u) {
    const bool is_even =
        u.op() == Op::abs || (u.op() == Op::pow && std::fmod(u.argument(1).node().value, 2) == 0 &&
                              u.argument(1).node().value > 0);
    return is_even && count(u.argument(0)) > 0;
  };
  for (const Expr& u : factors[0]) {
    const bool is_first = &u == &*std::ranges::find(factors[0], u.id, &Expr::id);
    const bool repeats = count(u) % 2 == 1 && !is_first;
    const bool is_odd_power = u.op() == Op::pow && std::fmod(u.argument(1).node().value, 2) == 1;
    if (!repeats && !is_even_power_of_another(u)) {
      kept.push_back(is_odd_power ? u.argument(0) : u);
    }
    is_changed = is_changed || repeats || is_odd_power || is_even_power_of_another(u);
  }
  factors[1].push_back(e.number(1));
  return is_changed ? quotient_of({kept, factors[1]}) : e;
}

/// a >= max(a, b) and its kin as a >= b. The first is level on one side, and shows no way across.
Expr without_own_extreme(Expr e) {
  for (int side = 0; side < 2; ++side) {
    const Expr own = e.argument(side);
    const Expr extreme = e.argument(1 - side);
    const bool is_max = extreme.op() == Op::max;
    for (int i = 0; i < 2 && (is_max || extreme.op() == Op::min); ++i) {
      if (extreme.argument(i).id == own.id && own.node().varies_along_path()) {
        const Expr other = extreme.argument(1 - i);
        const Expr low = is_max ? other : own;
        const Expr high = is_max ? own : other;
        const bool is_own_high = is_max == (side == 1);
        if (e.op() == Op::equal || (e.op() == Op::less_equal && is_own_high)) {
          return call(Op::less_equal, low, high);
        }
        return e.op() == Op::less && !is_own_high ? call(Op::less, high, low) : e;
      }
    }
  }
  return e;
}

/// The same test, with a function that passes through its zero at a slope.
Expr mend_switch(Expr e) {

  if (e.op() == Op::sign || e.op() == Op::heav) {
    return {e.graph, e.graph->apply(e.op(), with_simple_zeros(e.argument(0)).id)};
  }
  if ((e.op() == Op::less || e.op() == Op::less_equal) &&
      (e.argument(0).is(0) || e.argument(1).is(0))) {
    const NodeId left = with_simple_zeros(e.argument(0)).id;
    return {e.graph, e.graph->apply(e.op(), left, with_simple_zeros(e.argument(1)).id)};
  }
  const bool compares = e.op() == Op::less || e.op() == Op::less_equal || e.op() == Op::equal;
  return compares ? without_own_extreme(e) : e;
}

/// Applies `mend` to each node, arguments first, and leaves all else as it is written.
NodeId mend_within(Graph& graph, NodeId id, const std::function<Expr(Expr)>& mend) {
  std::map<NodeId, NodeId> mended;
  for (const NodeId part : graph.reachable({id})) {
    Node node = graph[part];
    for (int i = 0; i < node.arity; ++i) {
      node.arguments.at(i) = mended.at(node.arguments.at(i));
    }
    const NodeId same = node.arity == 0 ? part
                                        : graph.apply(node.op, node.arguments[0], node.arguments[1],
                                                      node.arguments[2]);
    mended[part] = mend({&graph, same}).id;
  }
  return mended.at(id);
}

NodeId cancel_within(Graph& graph, NodeId id, bool wants_all) {
  return mend_within(graph, id, [&](Expr e) {
    return e.op() == Op::multiply || e.op() == Op::divide ? cancel(e, wants_all) : e;
  });
}

} // namespace

NodeId remove_singularities(Graph& graph, NodeId id) {
  id = mend_within(graph, id, mend_switch);
  const bool may_have_any = std::ranges::any_of(graph.reachable({id}), [&](NodeId part) {
    return graph[part].op == Op::exp || graph[part].op == Op::expm1 || graph[part].op == Op::abs;
  });
  // An inner product may lack a factor that an outer one has, so whole cancellations go first.
  return may_have_any ? cancel_within(graph, cancel_within(graph, id, true), false) : id;
}

} // namespace shoal
