#include "host/model/switching/terms.hpp"

#include <cmath>
#include <numbers>

namespace shoal {
namespace {

Bounds hull(Bounds a, Bounds b) {
  return {call(Op::min, a.low, b.low), call(Op::max, a.high, b.high)};
}

Bounds between(Expr a, Expr b) {
  return a.id == b.id ? Bounds{a, a} : hull({a, a}, {b, b});
}

/// For an operation that is monotonic in each argument.
Bounds at_corners(Op op, Bounds a, Bounds b) {
  const auto along_a = [&](Expr y) { return between(call(op, a.low, y), call(op, a.high, y)); };
  return b.low.id == b.high.id ? along_a(b.low) : hull(along_a(b.low), along_a(b.high));
}

Expr spans_zero(Bounds a) {
  return call(Op::less_equal, a.low, a.low.number(0)) *
         call(Op::less_equal, a.low.number(0), a.high);
}

Bounds unless_pole(Expr has_pole, Bounds a) {
  return {call(Op::choose, has_pole, a.low.number(-INFINITY), a.low),
          call(Op::choose, has_pole, a.low.number(INFINITY), a.high)};
}

/// Whether the interval holds the phase plus a multiple of the period.
Expr passes(Bounds a, double phase, double period) {
  const auto turns = [&](Expr x) { return call(Op::floor, 1 / period * (-phase + x)); };
  return call(Op::less, turns(a.low), turns(a.high));
}

Bounds bounds_of(Op op, Bounds a, Bounds b) {
  constexpr double pi = std::numbers::pi;
  const auto at_ends = [&] { return between(call(op, a.low, b.low), call(op, a.high, b.low)); };
  const auto with_zero = [&](Bounds ends) {
    const Expr inner =
        call(op, call(Op::max, a.low, call(Op::min, a.high, a.low.number(0))), b.low);
    return hull(ends, {inner, inner});
  };
  const double crest = op == Op::sin ? pi / 2 : 0;
  switch (op) {
  case Op::add: return {a.low + b.low, a.high + b.high};
  case Op::subtract: return {a.low - b.high, a.high - b.low};
  case Op::negate: return {-a.high, -a.low};
  case Op::divide:
    return b.low.id == b.high.id ? at_ends() : unless_pole(spans_zero(b), at_corners(op, a, b));
  case Op::pow: return with_zero(at_corners(op, a, b));
  case Op::abs:
  case Op::cosh: return with_zero(at_ends());
  case Op::sin:
  case Op::cos:
    return {call(Op::choose, passes(a, crest + pi, 2 * pi), a.low.number(-1), at_ends().low),
            call(Op::choose, passes(a, crest, 2 * pi), a.low.number(1), at_ends().high)};
  case Op::tan: return unless_pole(passes(a, pi / 2, pi), at_ends());
  case Op::atan2: return {a.low.number(-pi), a.low.number(pi)};
  case Op::equal: return {a.low.number(0), a.low.number(1)};
  default: return b.low.id == no_node ? at_ends() : at_corners(op, a, b);
  }
}

} // namespace

Bounds bounds_until(Expr e, Expr end) {
  std::map<NodeId, Bounds> known;
  for (const NodeId id : e.graph->reachable({e.id})) {
    const Expr part{e.graph, id};
    const Node node = part.node();
    const auto of = [&](int i) {
      return i < node.arity ? known.at(node.arguments.at(i)) : Bounds{};
    };
    const auto is_point = [&](int i) { return of(i).low.id == of(i).high.id; };
    if (is_point(0) && is_point(1) && is_point(2)) {
      known[id] = {part, node.op == Op::time ? end : part};
    } else if (node.op == Op::choose && is_point(0)) {
      known[id] = {call(Op::choose, of(0).low, of(1).low, of(2).low),
                   call(Op::choose, of(0).low, of(1).high, of(2).high)};
    } else {
      known[id] = node.op == Op::choose ? hull(of(1), of(2)) : bounds_of(node.op, of(0), of(1));
    }
  }
  return known.at(e.id);
}

} // namespace shoal
