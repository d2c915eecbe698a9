#include "host/model/switching/terms.hpp"

#include "host/model/functions.hpp"

#include <algorithm>

namespace shoal {

Differentiator along(const State& rates, Expr pace) {
  return {needs_state | needs_time, [rates, pace](Expr leaf) {
            return leaf.op() == Op::variable ? rates[leaf.node().index]
                   : leaf.op() == Op::time   ? pace
                                             : leaf.number(0);
          }};
}

State gradient_of(Expr e, int variables) {
  State gradient(variables, e.number(0));
  for (const NodeId id : e.graph->reachable({e.id})) {
    if (const Node node = (*e.graph)[id]; node.op == Op::variable) {
      gradient[node.index] = Differentiator(node.index)(e);
    }
  }
  return gradient;
}

State way_across(Expr e, const Model& model) {
  State way = gradient_of(e, model.size());
  for (int i = 0; i < model.size(); ++i) {
    way[i] = model.is_discrete(i) ? e.number(0) : way[i];
  }
  return way;
}

Expr dot(const State& a, const State& b) {
  Expr sum = a[0].number(0);
  for (std::size_t i = 0; i < a.size(); ++i) {
    sum = sum + a[i] * b[i];
  }
  return sum;
}

State likeliest_way(const Model& model, const State& gradient) {
  State way(gradient.size(), gradient[0].number(0));
  for (const Process& process : model.processes) {
    Expr change = way[0].number(0);
    for (const auto& [variable, coefficient] : process.coefficients) {
      change = change + gradient[variable] * Expr{change.graph, coefficient};
    }
    for (const auto& [variable, coefficient] : process.coefficients) {
      way[variable] = way[variable] + change * Expr{change.graph, coefficient};
    }
  }
  return way;
}

bool has_leaf(Expr e, std::initializer_list<Op> leaves) {
  return std::ranges::any_of(e.graph->reachable({e.id}), [&](NodeId id) {
    return std::ranges::count(leaves, (*e.graph)[id].op) > 0;
  });
}

Rewriter replacing(std::map<NodeId, Expr> parts) {
  return Rewriter([parts = std::move(parts)](Expr part) {
    return parts.contains(part.id) ? std::optional(parts.at(part.id)) : std::nullopt;
  });
}

bool has_limited_domain(Expr e) {
  constexpr std::array partial{Op::sqrt, Op::pow,  Op::log,   Op::log10, Op::log1p,
                               Op::asin, Op::acos, Op::acosh, Op::atanh};
  return std::ranges::any_of(e.graph->reachable({e.id}), [&](NodeId id) {
    return (*e.graph)[id].varies_along_path() && std::ranges::count(partial, (*e.graph)[id].op) > 0;
  });
}

bool moves(Expr e) {
  Differentiator anywhere(needs_state | needs_time, [](Expr leaf) {
    return leaf.op() == Op::variable || leaf.op() == Op::time ? leaf : leaf.number(0);
  });
  return !anywhere(e).is(0);
}

bool is_curved(Expr e, int variables) {
  State slopes = gradient_of(e, variables);
  slopes.push_back(Differentiator::by({e.graph, e.graph->time()})(e));
  return std::ranges::any_of(slopes, moves) || has_leaf(e, {Op::past});
}

Factored factor_out(Expr e) {
  const auto is_fixed = [&](int i) { return !e.argument(i).node().varies_along_path(); };
  if (e.op() == Op::negate) {
    const Factored inner = factor_out(e.argument(0));
    return {-inner.factor, inner.core};
  }
  for (int i = 0; i < 2; ++i) {
    if ((e.op() == Op::multiply || (e.op() == Op::divide && i == 1)) && is_fixed(i)) {
      const Factored inner = factor_out(e.argument(1 - i));
      return {call(e.op(), inner.factor, e.argument(i)), inner.core};
    }
  }
  return {e.number(1), e};
}

std::optional<int> lone_variable(Expr e) {
  if (e.op() == Op::negate) {
    return lone_variable(e.argument(0));
  }
  for (int i = 0; i < 2 && (e.op() == Op::add || e.op() == Op::subtract); ++i) {
    if (e.argument(i).op() == Op::variable && !e.argument(1 - i).node().varies_along_path()) {
      return e.argument(i).node().index;
    }
  }
  return e.op() == Op::variable ? std::optional(e.node().index) : std::nullopt;
}

Expr rounding_of(Expr e, bool is_single) {
  std::map<NodeId, Expr> errors;
  for (const NodeId id : e.graph->reachable({e.id})) {
    const Expr part{e.graph, id};
    const Node node = part.node();
    Expr& error = errors[id] = e.number(0);
    if (!node.varies_along_path() || node.op == Op::mode || node.op == Op::clock ||
        node.op == Op::past) {
      continue;
    }
    if (node.op == Op::choose) {
      error = call(Op::choose, part.argument(0), errors.at(node.arguments[1]),
                   errors.at(node.arguments[2]));
      continue;
    }
    // Terms in the time alone are computed in double precision.
    const bool is_wide = !is_single || (node.needs & needs_state) == 0;
    const bool is_exact = node.arity > 0 && (node.op == Op::negate || function_of(node.op).jumps);
    error = (is_exact ? 0 : is_wide ? 0x1p-52 : 0x1p-23) * call(Op::abs, part);
    for (int i = 0; i < node.arity; ++i) {
      const auto argument = [&](int k) { return k < node.arity ? part.argument(k) : Expr{}; };
      const Chain chain{part,
                        argument(0),
                        argument(1),
                        argument(2),
                        e.number(i == 0 ? 1 : 0),
                        e.number(i == 1 ? 1 : 0),
                        e.number(i == 2 ? 1 : 0)};
      if (const Expr inner = errors.at(node.arguments.at(i)); !inner.is(0)) {
        error = error + call(Op::abs, function_of(node.op).derivative(chain)) * inner;
      }
    }
  }
  return 2 * errors.at(e.id);
}

} // namespace shoal
