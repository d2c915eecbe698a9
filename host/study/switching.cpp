#include "host/base/text.hpp"
#include "host/model/generic.hpp"
#include "host/model/noisy_tangents.hpp"
#include "host/model/switching/terms.hpp"
#include "host/run/terms.hpp"
#include "host/study/hybrid.hpp"
#include "host/study/stepping.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

void check_time(const Setup& setup, const Column& times, const Place& place, bool is_period) {
  for (const double time : times.values) {
    if (!(is_period ? time > 0 : time >= 0) || (is_period && !std::isfinite(time))) {
      throw InputError(
          place, is_period ? fmt::format("the period of an event must be positive, not {}.", time)
                           : fmt::format("times count from 0, so an event cannot be at {}.", time));
    }
    if (setup.model.is_map() && time != std::round(time)) {
      throw InputError(
          place,
          fmt::format("a map's time counts iterations, so {} must be a whole number.", time));
    }
    if (is_period && setup.is_noisy() && !setup.method.jumps &&
        time < setup.stepping.dt * (1 - 1e-12)) {
      throw InputError(
          place,
          fmt::format(
              "with noise, an event acts once in a step at the most. Give a --dt of {} or less.",
              time));
    }
  }
}

/// Whether a condition asks for the very end of the range of a mod, as in mod(t, T) <= 0.
bool only_touches(const Graph& graph, NodeId when) {
  return std::ranges::any_of(graph.reachable({when}), [&](NodeId id) {
    if (graph[id].op != Op::less && graph[id].op != Op::less_equal) {
      return false;
    }
    const Node left = graph[graph[id].arguments[0]];
    const Node right = graph[graph[id].arguments[1]];
    return (left.op == Op::mod && right.op == Op::constant && right.value == 0) ||
           (right.op == Op::mod && right.arguments[1] == graph[id].arguments[0]);
  });
}

Evaluator start_evaluator(const Model& model, CellValues& cells) {
  return term_evaluator(model, cells, std::bind_front(&CellValues::start, &cells), {{0}});
}

/// Not zero where a variable that the condition reads is on a bound, and pushed against it.
NodeId is_stopped_on_bound(Model& model, const Event& event) {
  const Expr when{&model.graph, event.when};
  Expr count = when.number(0);
  for (const Variable& variable : model.variables) {
    const Expr x{&model.graph, variable.clamped};
    const Expr drift{&model.graph, variable.free_drift};
    for (const auto& [bound, push] : {std::pair{variable.lower, -1}, {variable.upper, 1}}) {
      if (bound != no_node && when.id != no_node && !model.is_map() && contains(when, x.id)) {
        count = count + call(Op::equal, x, {&model.graph, bound}) *
                            call(Op::less, x.number(0), push * drift);
      }
    }
  }
  return count.id;
}

void check_events(Setup& setup) {
  Model& model = setup.model;
  std::vector<NodeId> stops;
  std::ranges::transform(model.events, std::back_inserter(stops),
                         [&](const Event& event) { return is_stopped_on_bound(model, event); });

  CellValues cells(model, setup.grid, setup.spread_cells(model.events.empty() ? 1 : 4096));
  Evaluator at_start = start_evaluator(model, cells);

  for (std::size_t e = 0; e < model.events.size(); ++e) {
    const Event& event = model.events[e];
    const EventSource& source = model.source.events[e];
    if (source.period) {
      check_time(setup, cells(event.period), source.period->place, true);
    }
    for (std::size_t k = 0; k < event.times.size(); ++k) {
      check_time(setup, cells(event.times[k]), source.times[k].place, false);
    }
    if (source.when && !model.is_map() && only_touches(model.graph, event.when)) {
      throw InputError(source.when->place,
                       "mod is at the end of its range for no time at all, so this event would "
                       "never fire. For regular times, use 'every'. For an event in each turn of "
                       "x, write a condition such as mod(x, 1) < 0.5.");
    }
    if (source.when && model.is_threshold(event) && setup.traits.steps) {
      const Column& left = at_start(model.graph[event.when].arguments[0]);
      const Column& right = at_start(model.graph[event.when].arguments[1]);
      // On a bound, the state cannot move in from the threshold.
      const Column& is_stopped = at_start(stops[e]);
      bool holds = false;

      for (std::size_t cell = 0;
           cell < std::max({left.values.size(), right.values.size(), is_stopped.values.size()});
           ++cell) {
        holds = holds || left[cell] < right[cell] ||
                (left[cell] == right[cell] && is_stopped[cell] != 0);
      }
      if (holds) {
        setup.warnings.push_back(
            fmt::format("{}: '{}' is true at the start{}. The event fires only when it becomes "
                        "true, so not before it has been false.",
                        source.when->place.to_string(), printable(source.when->text),
                        setup.grid.cells() > 1 ? " of some cells" : ""));
      }
    }
  }
}

/// An event fires once in a noisy step, though a path from near the threshold would be back sooner.
void warn_of_short_resets(Setup& setup) {
  constexpr double safe_gap = 3;
  const Model& model = setup.model;
  CellValues cells(model, setup.grid, setup.spread_cells(model.events.empty() ? 1 : 4096));
  Evaluator at_start = start_evaluator(model, cells);
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    double least = safe_gap;
    for (const NodeId gaps : model.events[e].gaps) {
      for (const double gap : at_start(gaps).values) {
        least = gap > 1e-6 ? std::min(least, gap) : least;
      }
    }
    if (const auto& when = model.source.events[e].when; when && least < safe_gap) {
      setup.warnings.push_back(fmt::format(
          "{}: the reset ends within one step's noise of the threshold, so the event fires too "
          "seldom. Give a --dt of {:.1g} or less.",
          when->place.to_string(), setup.stepping.dt * least * least / (2 * safe_gap * safe_gap)));
    }
  }
}

/// The position of a second-order system has its velocity as its drift, and no noise of its own.
void warn_of_bounces(Setup& setup) {
  Model& model = setup.model;
  for (const Bound& bound : model.source.bounds) {
    const int i = index_of(model.variables, bound.variable).value();
    Graph graph = model.graph;
    const Node velocity = factor_out({&graph, model.variables[i].free_drift}).core.node();
    const bool has_noise = std::ranges::any_of(
        model.processes, [&](const Process& p) { return p.coefficients.contains(i); });
    const bool is_turned = std::ranges::any_of(model.events, [&](const Event& event) {
      return event.when != no_node && event.resets.contains(velocity.index);
    });
    if (!bound.absorbs && !model.is_map() && !has_noise && velocity.op == Op::variable &&
        velocity.index != i && !is_turned) {
      setup.warnings.push_back(
          fmt::format("{0}: this bound reflects {1} but not its velocity {2}, so nothing bounces. "
                      "For a bounce, replace it by [[events]] with when = \"{1} {3} {4}\" and set "
                      "= {{ {2} = \"-{2}\" }}.",
                      bound.place.to_string(), bound.variable, model.variables[velocity.index].name,
                      bound.lower ? "<=" : ">=",
                      printable((bound.lower ? bound.lower : bound.upper).value().text)));
    }
  }
}

/// One step of Newton's method, which goes a little further than the threshold.
void find_ways_out(Model& model, bool is_single) {
  const State x = variables_of(model.graph, model.size());
  for (Event& event : model.events) {
    if (model.is_threshold(event) && !model.is_map()) {
      const Expr when = unclamping(model)({&model.graph, event.when});
      const Expr g = when.argument(0) - when.argument(1);
      const Expr depth = call(Op::min, g, when.number(0));
      const State gradient = way_across(g, model);
      event.is_inside = call(Op::less, depth, -1024 * rounding_of(g, is_single)).id;
      const Expr square = dot(gradient, gradient);
      for (int i = 0; i < model.size(); ++i) {
        const Expr way = (1 + 1e-4) * depth * gradient[i] / square;
        event.outside.push_back((x[i] - call(Op::choose, square, way, when.number(0))).id);
      }
    }
  }
}

void record_switching(Setup& setup) {
  const Model& model = setup.model;
  std::vector<std::string> parts;
  const int located = model.has_modes() ? model.switching->switches + model.switching->clocks : 0;
  if (const int count = located - (located > 0 ? model.switching->table_rows : 0); count > 0) {
    parts.push_back(fmt::format("{} switch{}", count, count > 1 ? "es" : ""));
  }
  if (!model.events.empty()) {
    parts.push_back(count_of(std::ssize(model.events), "event"));
  }
  if (!model.source.tables.empty()) {
    parts.push_back(count_of(std::ssize(model.source.tables), "table"));
  }
  if (!parts.empty()) {
    (*setup.used)["switching"] = join(parts, " and ");
  }
}

} // namespace

void prepare_switching(Setup& setup) {
  Model& model = setup.model;
  check_events(setup);
  if (!setup.traits.steps) {
    return;
  }
  warn_of_bounces(setup);
  if (setup.is_followed()) {
    find_ways_out(model, setup.is_single());
  }
  if (model.jumps) {
    record_switching(setup);
    return;
  }
  // Euler's method is of order one anyway, and is often meant as a map.
  const bool locates = !setup.is_noisy() && setup.method.stages > 1;
  if (setup.is_diffusion() && setup.traits.linearizes_noise) {
    add_timed_events(model);
  } else if (setup.is_diffusion()) {
    add_step_events(model, setup.stepping.dt, setup.is_single());
    warn_of_short_resets(setup);
  } else if (!lock_modes(model,
                         !locates               ? Locates::nothing
                         : locates_walls(setup) ? Locates::walls
                                                : Locates::switches,
                         setup.is_single())) {
    setup.warnings.push_back(fmt::format(
        "the equations have more switches than the limit of {}, so steps do not end on them. A "
        "brief pulse can be missed, the order falls to one, and exponents lack the jumps.",
        max_switches));
  }
  if (!locates && count_switches(model).jumps > 0) {
    setup.warnings.push_back(setup.is_noisy()
                                 ? "the equations jump, and noisy steps do not end on the jumps. "
                                   "The order falls to one there, and a pulse that is shorter than "
                                   "a step can be missed. Compare with a lower --dt."
                                 : "the equations jump, and Euler's steps do not end on the jumps. "
                                   "The order is one, a brief pulse can be missed, and exponents "
                                   "lack the jumps. Every other --method locates them.");
  }
  record_switching(setup);
}

} // namespace shoal
