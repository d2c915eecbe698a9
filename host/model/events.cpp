#include "host/model/events.hpp"

#include "host/base/text.hpp"
#include "host/model/generic.hpp"

#include <algorithm>

namespace shoal {
namespace {

Expr unless(Expr exception, Expr truth) {
  return call(Op::choose, exception, truth.number(0), truth);
}

Expr one_of(Expr a, Expr b) {
  return b.is(0) ? a : call(Op::choose, a, a.number(1), b);
}

Expr is_timed_within(const Event& event, Expr time, double step, bool is_map) {
  const auto of = [&](NodeId id) { return Expr{time.graph, id}; };
  const double leniency = is_map ? 1 : step_leniency;
  const Expr end = leniency * time;
  const Expr start = leniency * (-step + time);
  Expr is_due = time.number(0);
  if (event.period != no_node && is_map) {
    is_due = call(Op::equal, call(Op::mod, time, of(event.period)), is_due);
  } else if (event.period != no_node) {
    is_due = call(Op::less, call(Op::floor, start / of(event.period)),
                  call(Op::floor, end / of(event.period)));
  }
  for (const NodeId due : event.times) {
    is_due = one_of(unless(call(Op::less, end, of(due)), call(Op::less, start, of(due))), is_due);
  }
  return is_due;
}

} // namespace

State variables_of(Graph& graph, int count) {
  State state(count);
  for (int i = 0; i < count; ++i) {
    state[i] = {&graph, graph.variable(i)};
  }
  return state;
}

Rewriter moved_to(const State& state, std::optional<Expr> time) {
  return Rewriter([state, time](Expr part) {
    return part.op() == Op::variable ? state[part.node().index]
           : part.op() == Op::time   ? time
                                     : std::nullopt;
  });
}

Rewriter unclamping(const Model& model) {
  return Rewriter([&model](Expr part) {
    const auto own = std::ranges::find(model.variables, part.id, &Variable::clamped);
    const int index = static_cast<int>(own - model.variables.begin());
    return index == model.size() ? std::nullopt
                                 : std::optional(Expr{part.graph, part.graph->variable(index)});
  });
}

State reset_of(Graph& graph, const Event& event, int count) {
  State state = variables_of(graph, count);
  for (const auto& [variable, value] : event.resets) {
    state[variable].id = value;
  }
  return state;
}

void meet_bounds(Model& model, Event& event) {
  for (auto& [i, value] : event.resets) {
    const Variable& variable = model.variables[i];
    for (const auto& [op, bound] :
         {std::pair{Op::max, variable.lower}, {Op::min, variable.upper}}) {
      value = bound == no_node ? value : call(op, {&model.graph, bound}, {&model.graph, value}).id;
    }
  }

  if (event.when == no_node) {
    return;
  }
  const auto is_beyond_bound = [&](NodeId low, NodeId high) {
    return std::ranges::any_of(model.variables, [&](const Variable& variable) {
      return (low == variable.clamped && high == variable.lower) ||
             (high == variable.clamped && low == variable.upper);
    });
  };
  event.when =
      Rewriter([&](Expr part) {
        return part.op() == Op::less && is_beyond_bound(part.argument(0).id, part.argument(1).id)
                   ? std::optional(call(Op::less_equal, part.argument(0), part.argument(1)))
                   : std::nullopt;
      })({&model.graph, event.when})
          .id;
}

void yield_to(Model& model, Expr test) {
  Graph& graph = model.graph;
  const auto is_read = [&](int i) { return contains(test, graph.variable(i)); };
  // A reset must stay the same in every turn of a declared angle.
  if (std::ranges::any_of(model.source.angles, [&](const Definition& angle) {
        const auto i = index_of(model.variables, angle.name);
        return i && is_read(*i);
      })) {
    return;
  }
  for (Event& event : model.events) {
    for (auto& [i, value] : event.resets) {
      value = is_read(i) ? graph.apply(Op::choose, test.id, graph.variable(i), value) : value;
    }
  }
}

bool has_threshold(const Model& model, Expr distance) {
  return !model.is_map() && std::ranges::any_of(model.events, [&](const Event& event) {
    const Expr when{distance.graph, event.when};
    return model.is_threshold(event) &&
           agree_generically(distance, when.argument(0) - when.argument(1));
  });
}

State after_events(Model& model, const State& before, State after, Expr time, double step,
                   const std::vector<bool>& is_rearmed_on_threshold) {
  Graph& graph = model.graph;
  const std::size_t count = model.events.size();
  std::vector<Expr> holds(count, time.number(0));
  std::vector<Expr> is_due(count);
  Rewriter at_start = moved_to(before, -step + time);
  for (std::size_t e = 0; e < count; ++e) {
    const Event& event = model.events[e];
    is_due[e] = is_timed_within(event, time, step, model.is_map());
    if (event.when != no_node) {
      const Expr when{&graph, event.when};
      const bool is_strict = !is_rearmed_on_threshold.empty() && is_rearmed_on_threshold[e];
      holds[e] = at_start(is_strict ? call(Op::less, when.argument(0), when.argument(1)) : when);
    }
  }
  return fire_events(model, std::move(after), time, std::move(holds), std::move(is_due));
}

State fire_events(Model& model, State after, Expr time, State holds, State is_due) {
  Graph& graph = model.graph;
  const std::size_t count = model.events.size();
  const auto look_again = [&] {
    Rewriter here = moved_to(after, time);
    for (std::size_t e = 0; e < count; ++e) {
      if (model.events[e].when != no_node) {
        const Expr now = here({&graph, model.events[e].when});
        is_due[e] = now.id == holds[e].id ? is_due[e] : one_of(is_due[e], unless(holds[e], now));
        holds[e] = now;
      }
    }
  };
  look_again();
  // A reset can make an earlier event due, which takes another pass through the list.
  for (std::size_t pass = 0; pass < std::min<std::size_t>(count, most_event_passes); ++pass) {
    for (std::size_t e = 0; e < count; ++e) {
      Rewriter here = moved_to(after, time);
      for (const auto& [variable, value] : model.events[e].resets) {
        after[variable] = call(Op::choose, is_due[e], here({&graph, value}), after[variable]);
      }
      look_again();
      is_due[e] = time.number(0);
    }
  }
  return after;
}

} // namespace shoal
