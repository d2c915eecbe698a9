#include "host/model/delays.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

NodeId DelayedValues::earlier(NodeId value, Lag lag, const std::vector<NodeId>& readings,
                              const Place& place) {
  const bool varies = graph_[lag.value].varies_along_path();
  if (varies && lag.longest == no_node) {
    throw InputError("this lag depends on the time or the state, so its greatest value has to "
                     "follow it, as in delay(x, 1 + sin(t), 2).");
  }
  if (lag.longest != no_node && graph_[lag.longest].varies_along_path()) {
    throw InputError("the greatest lag may depend on parameters only, not on t or the state.");
  }
  for (const NodeId id : graph_.reachable({value, lag.value})) {
    if (graph_[id].op == Op::noise) {
      throw InputError("noise (wiener) has no past, and cannot be a lag. Delay a variable.");
    }
  }
  lag.longest = varies ? lag.longest : lag.value;
  const Expr own{&graph_, lag.value};
  Rewriter shift([&](Expr part) -> std::optional<Expr> {
    const Node node = part.node();
    if (const auto found = std::ranges::find(readings, part.id); found != readings.end()) {
      return read(static_cast<int>(found - readings.begin()), lag, part.id, place);
    }
    if (node.op == Op::delayed) { // The lags add up.
      const Delay inner = all_[static_cast<int>(part.argument(0).node().value)];
      const Lag sum{(own + shift(part.argument(2))).id,
                    (Expr{&graph_, lag.longest} + Expr{&graph_, inner.longest}).id};
      return read(inner.variable, sum, readings[inner.variable], place);
    }
    return node.op == Op::time ? std::optional(part - own) : std::nullopt;
  });
  return shift({&graph_, value}).id;
}

Expr DelayedValues::read(int variable, Lag lag, NodeId present, const Place& place) {
  const Expr own{&graph_, lag.value};
  if (own.is(0)) {
    return {&graph_, present};
  }
  auto known = std::ranges::find_if(
      all_, [&](const Delay& delay) { return delay.variable == variable && delay.lag == own.id; });
  if (known == all_.end()) {
    if (all_.size() == max_delays) {
      throw InputError(fmt::format("the limit is {} delayed values, each of one variable at one "
                                   "lag.",
                                   max_delays));
    }
    const NodeId leaf = graph_.past(variable, static_cast<int>(all_.size()));
    all_.push_back({variable, own.id, lag.longest,
                    graph_.apply(Op::delayed, leaf, graph_.time(), own.id), place});
    known = all_.end() - 1;
  }
  if (source_.drops_delays) {
    return {&graph_, present};
  }
  // With a lag of zero, the equations are exactly those without a delay.
  const Expr value{&graph_, known->value};
  return own.node().varies_along_path() && !source_.is_map
             ? value
             : call(Op::choose, own, value, {&graph_, present});
}

NodeId history_from(Model& model, NodeId value, const Place& place) {
  Graph& graph = model.graph;
  Rewriter at_start([&](Expr part) {
    if (part.op() == Op::delayed) {
      throw InputError(place, "a history is a function of t, and cannot read the past itself.");
    }
    return part.op() == Op::variable ? std::optional(Expr{&graph, graph.clock(part.node().index)})
                                     : std::nullopt;
  });
  return at_start({&graph, value}).id;
}

void refuse_delays(const Model& model, const std::string& message) {
  for (const Delay& delay : model.delays) {
    if (delay.traits != 0 || model.source.drops_delays) {
      throw InputError(delay.place, message);
    }
  }
}

void refuse_delays_in_map_events(const Model& model) {
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    const Event& event = model.events[e];
    std::vector<NodeId> roots(event.when != no_node ? 1 : 0, event.when);
    for (const auto& [variable, value] : event.resets) {
      roots.push_back(value);
    }
    if (!reads_in(model, roots).empty()) {
      const EventSource& source = model.source.events[e];
      throw InputError(
          source.when ? source.when->place : source.resets.at(0).expression.place,
          "a map's events cannot read a delay. Keep the delayed value in a variable of its "
          "own, or write the event into the next values with if().");
    }
  }
}

std::vector<int> reads_in(const Model& model, const std::vector<NodeId>& roots) {
  std::vector<int> reads;
  for (const NodeId id : model.graph.reachable(roots)) {
    if (model.graph[id].op == Op::past) {
      reads.push_back(static_cast<int>(model.graph[id].value));
    }
  }
  return reads;
}

Expr slope_by_read(const Model& model, Expr e, int read) {
  return Differentiator::by({e.graph, e.graph->past(model.delays[read].variable, read)})(e);
}

bool has_own_lags(const Model& model) {
  return std::ranges::any_of(
      model.delays, [](const Delay& delay) { return (delay.traits & kernel::has_own_lag) != 0; });
}

std::vector<int> slots_of(const Model& model) {
  std::vector<int> slots(model.size(), -1);
  for (const Delay& delay : model.delays) {
    slots[delay.variable] = delay.traits != 0 ? 0 : slots[delay.variable];
  }
  for (int kept = 0; int& slot : slots) {
    slot = slot == 0 ? kept++ : slot;
  }
  return slots;
}

kernel::Echoes echoes_of(const Model& model) {
  const std::vector<int> slots = slots_of(model);
  const int kept = std::ranges::max(slots) + 1;
  kernel::Echoes echoes;
  if (kept > 0 && model.size() + kept <= max_linearized) {
    for (int i = 0; i < model.size(); ++i) {
      echoes.kept |= slots[i] >= 0 ? std::uint64_t{1} << i : 0;
    }
    echoes.each = std::clamp((max_linearized - model.size()) / kept, 1, kept > 2 ? 4 : 8);
  }
  return echoes;
}

std::vector<NodeId> shown_values(const Model& model) {
  std::vector<NodeId> values;
  values.reserve(model.shown_delays.size());
  for (const int read : model.shown_delays) {
    values.push_back(model.delays[read].value);
  }
  return values;
}

} // namespace shoal
