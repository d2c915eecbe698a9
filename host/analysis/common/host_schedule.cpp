#include "host/analysis/common/host_schedule.hpp"

#include "host/model/forcing.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool is_stepwise_in_time(const Node& node) {
  constexpr std::array stepwise{Op::less,  Op::less_equal, Op::heav, Op::sign,
                                Op::floor, Op::ceil,       Op::round};
  return (node.needs & (needs_time | needs_state)) == needs_time &&
         std::ranges::count(stepwise, node.op) > 0;
}

/// With the kinks, since abs(t - 10) < 0.1 is a pulse around one.
std::vector<NodeId> switches_in_time(const Model& model) {
  constexpr std::array piecewise{Op::abs, Op::min, Op::max, Op::mod, Op::table_row};
  std::vector<NodeId> nodes = model.graph.reachable(dynamics_of(model));
  std::erase_if(nodes, [&](NodeId id) {
    const Node node = model.graph[id];
    return (node.needs & (needs_time | needs_state)) != needs_time ||
           (!is_stepwise_in_time(node) && std::ranges::count(piecewise, node.op) == 0);
  });
  return nodes;
}

std::vector<NodeId> first_and_last_arguments(const Graph& graph, const std::vector<NodeId>& nodes) {
  std::vector<NodeId> arguments;
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    arguments.insert(arguments.end(), {node.arguments[0], node.arguments.at(node.arity - 1)});
  }
  return arguments;
}

bool reads_time_between_switches(const Model& model) {
  const std::vector<NodeId> roots = dynamics_of(model);
  std::vector<bool> reads(model.graph.size());
  for (const NodeId id : model.graph.reachable(roots)) {
    const Node node = model.graph[id];
    reads[id] = node.op == Op::time ||
                (!is_stepwise_in_time(node) &&
                 std::ranges::any_of(std::span(node.arguments).first(node.arity),
                                     [&](NodeId argument) -> bool { return reads[argument]; }));
  }
  return std::ranges::any_of(roots, [&](NodeId id) -> bool { return reads[id]; });
}

} // namespace

HostSchedule::HostSchedule(const Model& model, HostModel& equations, double end)
    : model_(model), any_state_(equations.start()), end_(end), switches_(switches_in_time(model)),
      arguments_(equations.terms(first_and_last_arguments(model.graph, switches_))),
      varies_between_breaks_(reads_time_between_switches(model)) {
  const auto values_of = [&](const std::vector<NodeId>& roots) {
    std::vector<double> values(roots.size());
    equations.terms(roots).evaluate(0, any_state_.data(), values.data());
    return values;
  };
  for (const Event& event : model.events) {
    if (event.when == no_node) {
      std::vector<NodeId> resets;
      resets.reserve(event.resets.size());
      for (const auto& [variable, value] : event.resets) {
        resets.push_back(value);
      }
      events_.push_back({&event, event.period != no_node ? values_of({event.period})[0] : 0,
                         values_of(event.times), equations.terms(resets)});
    }
  }
}

double HostSchedule::Timed::next_due(double time) const {
  double next = INFINITY;
  const auto consider = [&](double due) { next = due > time ? std::min(next, due) : next; };
  std::ranges::for_each(times, consider);
  // The quotient may have been rounded across a whole number.
  for (int more = 0; more < 3 && period > 0; ++more) {
    consider((std::floor(time / period) + more) * period);
  }
  return next;
}

std::vector<double> HostSchedule::modes_at(double time) {
  std::vector<double> modes(2 * switches_.size());
  arguments_.evaluate(time, any_state_.data(), modes.data());
  for (std::size_t k = 0; k < switches_.size(); ++k) {
    const Op op = model_.graph[switches_[k]].op;
    const double a = modes[2 * k];
    const double b = modes[2 * k + 1];
    const double mode = op == Op::abs                    ? kernel::apply(Op::sign, a, a, a)
                        : op == Op::min || op == Op::max ? kernel::apply(Op::less, a, b, b)
                        : op == Op::mod                  ? std::floor(a / b)
                                                         : model_.graph.evaluate(op, a, b, b);
    modes[k] = std::isnan(mode) ? 0 : mode;
  }
  modes.resize(switches_.size());
  return modes;
}

TimeBreak HostSchedule::next_break(double time) {
  double due = INFINITY;
  for (const Timed& event : events_) {
    due = std::min(due, event.next_due(time));
  }
  const std::vector<double> modes = modes_at(time);
  const double last = std::min(due, end_);
  for (double from = time; from < last && !switches_.empty();) {
    const double to = std::min(from + end_ / 256, last);
    if (modes_at(to) != modes) {
      TimeBreak found{from, to};
      for (int k = 0; k < 40; ++k) {
        const double middle = (found.before + found.after) / 2;
        (modes_at(middle) != modes ? found.after : found.before) = middle;
      }
      return found;
    }
    from = to > from ? to : last;
  }
  return due < end_ ? TimeBreak{due, due} : TimeBreak{};
}

HostState HostSchedule::after_events(double time, HostState x) {
  for (Timed& own : events_) {
    if (std::ranges::count(own.times, time) > 0 ||
        (time > 0 && own.period > 0 && std::round(time / own.period) * own.period == time)) {
      std::vector<double> values(own.event->resets.size());
      own.resets.evaluate(time, x.data(), values.data());
      for (int k = 0; const auto& [variable, value] : own.event->resets) {
        x[variable] = values[k++];
      }
    }
  }
  return x;
}

} // namespace shoal
