#include "host/model/switching/schedule.hpp"

#include <cmath>

namespace shoal {

Expr next_due(const Event& event, Expr t) {
  const auto if_later = [&](Expr time, Expr otherwise) {
    return call(Op::choose, call(Op::less, t, time), time, otherwise);
  };
  const Expr never = t.number(INFINITY);
  Expr next = never;
  if (event.period != no_node) {
    const Expr period{t.graph, event.period};
    // The quotient may have been rounded across a whole number.
    const Expr passed = call(Op::floor, t / period);
    next = if_later(passed * period, if_later((1 + passed) * period, (2 + passed) * period));
    next = call(Op::choose, call(Op::less, t.number(0), period), next, t); // Or else it piles up.
  }
  for (const NodeId time : event.times) {
    next = call(Op::min, if_later({t.graph, time}, never), next);
  }
  return next;
}

void add_schedule(Model& model, const std::vector<Surface>& in_time, Switching& switching) {
  using kernel::Timed;
  Graph& graph = model.graph;
  const Expr t{&graph, graph.time()};
  const Expr zero = t.number(0);
  const Expr never = t.number(INFINITY);
  switching.clocks = static_cast<int>(in_time.size());
  const Expr end{&graph, graph.clock(switching.clocks)};
  std::vector<Expr> clocks;
  Rewriter as_they_are([&](Expr part) {
    return part.op() == Op::clock ? std::optional(clocks.at(part.node().index)) : std::nullopt;
  });
  Expr safe = never;
  Expr is_past = zero;
  for (const Surface& surface : in_time) {
    switching[Timed::clocks].push_back(clocks.emplace_back(as_they_are(surface.own_side)).id);
    const Expr u = surface.function;
    const Bounds slope = bounds_until(Differentiator::by(t)(u), end);
    // The aim is just beyond the surface, so that the clock is sure to read the other side there.
    const Expr rounding = rounding_of(u, false);
    for (const double sign : {1, -1}) {
      const Expr stair = (1 - sign) / 2 + surface.side;
      const bool is_table = surface.own_side.op() == Op::table_row;
      const Expr room =
          surface.has(kernel::is_staircase)
              ? sign * (u - (is_table ? call(Op::table_edge, stair, surface.own_side.argument(1))
                                      : stair))
              : call(Op::choose, call(Op::less, sign * surface.side, zero), never, sign * u);
      const Expr speed = sign > 0 ? -slope.low : slope.high;
      const Expr is_in_reach =
          call(Op::less, room, never) * (1 - call(Op::less_equal, speed, zero));
      safe = call(Op::min, call(Op::choose, is_in_reach, (room + rounding) / speed, never), safe);
      is_past = call(Op::max, call(Op::less, room, -0.5 * rounding), is_past);
    }
  }
  switching[Timed::safe_time] = {safe.id, is_past.id};
  for (const Event& event : model.events) {
    switching[Timed::due_times].push_back(next_due(event, t).id);
  }
}

} // namespace shoal
