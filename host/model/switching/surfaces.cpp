#include "host/model/switching/surfaces.hpp"

#include "host/base/append.hpp"
#include "host/model/functions.hpp"
#include "host/model/generic.hpp"
#include "host/model/table_domain.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// 1 or -1 if two functions are multiples of each other with that sign, and else 0.
int orientation(Expr a, Expr b) {
  if (a.id == b.id) {
    return 1;
  }
  if (a.op() == Op::subtract && b.op() == Op::subtract && a.argument(0).id == b.argument(1).id &&
      a.argument(1).id == b.argument(0).id) {
    return -1;
  }
  // A few points can speak only for a function that has no branches.
  for (const NodeId id : a.graph->reachable({a.id, b.id})) {
    if (const Op op = (*a.graph)[id].op;
        is_switch(op) || op == Op::choose || op == Op::equal || op == Op::mode || op == Op::clock) {
      return 0;
    }
  }
  const double ratio = generic_ratio(a, b);
  return ratio == 0 ? 0 : ratio > 0 ? 1 : -1;
}

/// f(if(c, a, b)) as if(c, f(a), f(b)), so that max(x, 0)^1.5 has no slope of 0/0.
std::optional<Expr> root_within_branches(Op op, Expr base, Expr exponent) {
  if (base.op() != Op::choose || (base.argument(1).node().varies_along_path() &&
                                  base.argument(2).node().varies_along_path())) {
    return std::nullopt;
  }
  return call(Op::choose, base.argument(0), call(op, base.argument(1), exponent),
              call(op, base.argument(2), exponent));
}

} // namespace

bool is_switch(Op op) {
  constexpr std::array switches{Op::less,  Op::less_equal, Op::sign, Op::heav,
                                Op::floor, Op::mod,        Op::ceil, Op::round,
                                Op::abs,   Op::min,        Op::max,  Op::table_row};
  return std::ranges::count(switches, op) > 0;
}

std::set<NodeId> clamps_of(const Model& model) {
  std::vector<NodeId> readings;
  for (const Variable& variable : model.variables) {
    if (variable.clamped != no_node) {
      readings.push_back(variable.clamped);
    }
  }
  const std::vector<NodeId> nodes = model.graph.reachable(readings);
  return {nodes.begin(), nodes.end()};
}

SwitchCount count_switches(const Model& model) {
  std::vector<NodeId> drifts;
  std::ranges::transform(model.variables, std::back_inserter(drifts), &Variable::free_drift);
  append(drifts, observed_table_rows(model));
  const std::set<NodeId> clamps = clamps_of(model);
  const std::vector<NodeId> nodes = model.graph.reachable(drifts);
  // sign(u) abs(u)^p is how a power is given a sign, and does not jump.
  std::set<NodeId> powered;
  for (const NodeId id : nodes) {
    if (const Node node = model.graph[id]; (node.op == Op::pow || node.op == Op::sqrt) &&
                                           model.graph[node.arguments[0]].op == Op::abs) {
      powered.insert(model.graph[node.arguments[0]].arguments[0]);
    }
  }
  SwitchCount count;
  for (const NodeId id : nodes) {
    const Node node = model.graph[id];
    if (!model.is_map() && is_switch(node.op) && node.varies_along_path() && !clamps.contains(id)) {
      const bool jumps = function_of(node.op).jumps &&
                         !(node.op == Op::sign && powered.contains(node.arguments[0]));
      ++(jumps ? count.jumps : count.kinks);
    }
  }
  return count;
}

Surfaces::Surfaces(Model& model)
    : clamps_(clamps_of(model)), lock_([this](Expr e) { return replace(e); }),
      unclamp_(unclamping(model)) {}

Expr Surfaces::add_bound(Expr distance) {
  return add({distance, {}, call(Op::sign, distance), kernel::jumps_across | kernel::is_bound});
}

std::optional<Expr> Surfaces::sign_by(const Surface& known, Expr function) {
  const bool is_bound = known.has(kernel::is_bound);
  const int same = known.has(kernel::is_staircase)
                       ? 0
                       : orientation(is_bound ? unclamp(function) : function, known.function);
  // Beyond a bound, the state is read as on it.
  const Expr side = is_bound ? call(Op::less, function.number(0), known.side) : known.side;
  return same == 0 ? std::nullopt : std::optional(same * side);
}

void Surfaces::lock_equalities() {
  locks_equalities_ = true;
  lock_ = Rewriter([this](Expr e) { return replace(e); });
}

void Surfaces::close() {
  is_closed_ = true;
  locks_equalities_ = false;
  lock_ = Rewriter([this](Expr e) { return replace(e); });
}

std::optional<Expr> Surfaces::equality_of(Expr a, Expr b) {
  for (const Surface& known : in_state) {
    if (const std::optional<Expr> sign = sign_by(known, a - b)) {
      return call(Op::equal, *sign, a.number(0));
    }
  }
  return std::nullopt;
}

std::optional<Expr> Surfaces::replace(Expr e) {
  const Node node = e.node();
  if (!node.varies_along_path() || clamps_.contains(e.id)) {
    return e;
  }
  if (node.op == Op::equal && locks_equalities_) {
    return equality_of(lock_(e.argument(0)), lock_(e.argument(1)));
  }
  if (!is_switch(node.op) && node.op != Op::sqrt && node.op != Op::pow) {
    return std::nullopt;
  }
  const Expr a = lock_(e.argument(0));
  const Expr b = node.arity > 1 ? lock_(e.argument(1)) : Expr{};
  if (!is_switch(node.op)) {
    return a.id == e.argument(0).id ? std::nullopt : root_within_branches(node.op, a, b);
  }
  if (node.op == Op::table_row) {
    return moves(a) ? std::optional(row_of_table(a, b)) : std::nullopt;
  }
  const Expr zero = e.number(0);
  const Expr function = node.op == Op::mod
                            ? Expr{e.graph, b.is(1) ? a.id : e.graph->apply(Op::divide, a.id, b.id)}
                        : node.arity > 1 ? a - b
                                         : a;
  if (!moves(function)) {
    return std::nullopt;
  }
  const auto is_below = [&](Expr sign) { return call(Op::less, sign, zero); };
  switch (node.op) {
  case Op::floor: return stair_of(a, call(Op::floor, a));
  case Op::ceil: return -stair_of(-a, call(Op::floor, -a));
  case Op::round: return stair_of(0.5 + a, call(Op::round, a));
  case Op::mod: return a - b * stair_of(function, call(Op::floor, function));
  case Op::abs: return call(Op::choose, is_below(sign_of(a, 0)), -a, a);
  case Op::min: return call(Op::choose, is_below(sign_of(function, 0)), a, b);
  case Op::max: return call(Op::choose, is_below(-sign_of(function, 0)), a, b);
  default: return call(node.op, sign_of(function, kernel::jumps_across), node.arity > 1 ? zero : b);
  }
}

Expr Surfaces::sign_of(Expr function, int traits) {
  const auto [factor, core] = factor_out(function);
  const Expr sign = call(Op::sign, factor);
  for (auto* surfaces : {&in_state, &in_time}) {
    for (Surface& known : *surfaces) {
      if (const std::optional<Expr> own = sign_by(known, core)) {
        known.traits |= traits;
        return sign * *own;
      }
    }
  }
  return sign * add({core, {}, call(Op::sign, core), traits});
}

std::optional<Expr> Surfaces::known_side(Expr own_side) const {
  for (const auto* surfaces : {&in_state, &in_time}) {
    for (const Surface& known : *surfaces) {
      if (known.own_side.id == own_side.id) {
        return known.side;
      }
    }
  }
  return std::nullopt;
}

Expr Surfaces::stair_of(Expr function, Expr own_side) {
  const std::optional<Expr> known = known_side(own_side);
  return known ? *known
               : add({function, {}, own_side, kernel::jumps_across | kernel::is_staircase});
}

/// The rows of a table are a staircase with kinks. In the state, its function is the row's number
/// plus the share of the row that lies behind. The schedule reads the edges of one in time itself.
Expr Surfaces::row_of_table(Expr argument, Expr table) {
  const Expr own_side = call(Op::table_row, argument, table);
  if (const std::optional<Expr> known = known_side(own_side)) {
    return *known;
  }
  const Expr row = add({argument, {}, own_side, kernel::is_staircase});
  if (row.op() == Op::mode) {
    const Expr start = call(Op::table_edge, row, table);
    in_state.back().function =
        row + (argument - start) / (call(Op::table_edge, 1 + row, table) - start);
  }
  return row;
}

Expr Surfaces::add(Surface surface) {
  if (is_closed_) {
    return surface.own_side;
  }
  Graph& graph = *surface.function.graph;
  const bool is_in_state = (surface.function.node().needs & needs_state) != 0;
  std::vector<Surface>& list = is_in_state ? in_state : in_time;
  const int number = static_cast<int>(list.size());
  if (number == max_switches) {
    throw InputError("the model has too many switches.");
  }
  surface.side = {&graph,
                  is_in_state ? graph.mode(kernel::side_mode(number)) : graph.clock(number)};
  return list.emplace_back(surface).side;
}

} // namespace shoal
