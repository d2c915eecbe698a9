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

Expr is_wide(Bounds a) {
  return call(Op::less, a.low, a.high);
}

/// From the middle, by a bound on the slope. That of J is 1. That of Y is half the sum of the
/// neighbouring orders, each below its modulus, which falls with x (Nicholson's formula).
Bounds bounds_of_bessel(Op op, Bounds order, Bounds x) {
  const auto modulus = [&](double step) {
    const Expr n = step + call(Op::floor, call(Op::abs, order.low));
    return call(Op::abs, call(Op::besselj, n, x.low)) + call(Op::abs, call(Op::bessely, n, x.low));
  };
  const Expr reach = 0.5 * (x.high - x.low) *
                     (op == Op::besselj ? x.low.number(1) : 0.5 * (modulus(-1) + modulus(1)));
  const Expr middle = call(op, order.low, 0.5 * (x.low + x.high));
  return unless_pole(is_wide(order), {middle - reach, middle + reach});
}

/// These are monotonic for x > 0, but for the one minimum of lgamma.
Bounds bounds_of_gamma(Op op, Bounds a, Bounds b) {
  const Bounds x = op == Op::lgamma ? a : b;
  const auto at = [&](Expr y) { return op == Op::lgamma ? call(op, y) : call(op, a.low, y); };
  const Expr lowest =
      at(call(Op::max, x.low, call(Op::min, x.high, x.low.number(1.4616321449683623))));
  return unless_pole(is_wide(x) * call(Op::less_equal, x.low, x.low.number(0)) +
                         (op == Op::lgamma ? x.low.number(0) : is_wide(a)),
                     hull(between(at(x.low), at(x.high)), {lowest, lowest}));
}

Bounds bounds_of_uniform(Bounds a, Bounds b, Bounds c) {
  const Expr value = call(Op::uniform, a.low, b.low, c.low);
  const Expr moves = is_wide(a) + is_wide(b) + is_wide(c);
  return {call(Op::choose, moves, value.number(0), value),
          call(Op::choose, moves, value.number(1), value)};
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
  case Op::table_slope: return {a.low.number(-INFINITY), a.low.number(INFINITY)};
  case Op::atan2: return {a.low.number(-pi), a.low.number(pi)};
  case Op::besselj:
  case Op::bessely: return bounds_of_bessel(op, a, b);
  case Op::besseli: {
    const Expr inner =
        call(op, a.low, call(Op::max, b.low, call(Op::min, b.high, b.low.number(0))));
    return unless_pole(is_wide(a), hull(at_corners(op, a, b), {inner, inner}));
  }
  case Op::lgamma:
  case Op::polygamma: return bounds_of_gamma(op, a, b);
  case Op::equal:
    return {call(Op::equal, a.low, b.high) * call(Op::equal, a.high, b.low),
            call(Op::less_equal, a.low, b.high) * call(Op::less_equal, b.low, a.high)};
  case Op::mod: {
    const Bounds turns = bounds_of(Op::floor, bounds_of(Op::divide, a, b), {});
    const Expr wraps = call(Op::less, turns.low, turns.high);
    const Bounds any = hull(b, {a.low.number(0), a.low.number(0)});
    const Bounds within = at_corners(op, a, b);
    return {call(Op::choose, wraps, any.low, within.low),
            call(Op::choose, wraps, any.high, within.high)};
  }
  default: return b.low.id == no_node ? at_ends() : at_corners(op, a, b);
  }
}

/// A branch counts only if the test may choose it.
Bounds bounds_of_choice(Bounds test, Bounds yes, Bounds no) {
  const auto chosen = [](Expr by, Bounds a, Bounds b) {
    return Bounds{call(Op::choose, by, a.low, b.low), call(Op::choose, by, a.high, b.high)};
  };
  const Bounds certain = chosen(test.low, yes, no);
  return test.low.id == test.high.id
             ? certain
             : chosen(call(Op::less, test.low, test.high), hull(yes, no), certain);
}

/// On one row, a table is a straight line.
Bounds bounds_of_table(Bounds x, Bounds row, Expr table) {
  if (row.low.id == row.high.id) {
    return between(call(Op::table_value, x.low, row.low, table),
                   call(Op::table_value, x.high, row.low, table));
  }
  return {call(Op::table_least, x.low, x.high, table), call(Op::table_most, x.low, x.high, table)};
}

} // namespace

Bounds bounds_over(Expr e, std::map<NodeId, Bounds> known) {
  for (const NodeId id : e.graph->reachable({e.id})) {
    const Expr part{e.graph, id};
    const Node node = part.node();
    const auto of = [&](int i) {
      return i < node.arity ? known.at(node.arguments.at(i)) : Bounds{};
    };
    const auto is_point = [&](int i) { return of(i).low.id == of(i).high.id; };
    if (is_point(0) && is_point(1) && is_point(2)) {
      known.try_emplace(id, Bounds{part, part});
    } else {
      known[id] = node.op == Op::choose        ? bounds_of_choice(of(0), of(1), of(2))
                  : node.op == Op::table_value ? bounds_of_table(of(0), of(1), of(2).low)
                  : node.op == Op::uniform     ? bounds_of_uniform(of(0), of(1), of(2))
                                               : bounds_of(node.op, of(0), of(1));
    }
  }
  return known.at(e.id);
}

Bounds bounds_until(Expr e, Expr end) {
  const Expr t{e.graph, e.graph->time()};
  return bounds_over(e, {{t.id, {t, end}}});
}

} // namespace shoal
