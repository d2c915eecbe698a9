#include "host/model/event_reader.hpp"

#include "host/base/text.hpp"
#include "host/model/symbols.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr const char* event_form =
    R"(each event is [[events]], in double brackets, with one of 'when', 'every' and 'at', and a 'set', as in when = "v >= 30" and set = { v = "c" }.)";

EventSource read_event(const Entry& entry) {
  entry.allow_only({"when", "every", "at", "set", "for"});
  const Entry* set = entry.find("set");
  if (set == nullptr || set->kind != Entry::table || set->children.empty() ||
      entry.children.size() != (entry.find("for") != nullptr ? 3U : 2U)) {
    throw InputError(entry.children.empty() ? entry.place() : entry.children.back().place(),
                     event_form);
  }
  EventSource event;
  event.ranges = read_ranges(entry);
  for (const Entry& child : set->children) {
    event.resets.push_back({child.name, child.as_scalar(R"(set = { v = "c", u = "u + d" })")});
  }
  if (const Entry* when = entry.find("when")) {
    event.when = when->as_scalar(R"(when = "v >= 30")");
  } else if (const Entry* every = entry.find("every")) {
    event.period = every->as_scalar("every = 1");
  } else {
    const Entry& at = *entry.find("at");
    const std::vector<Entry> times = at.kind == Entry::array ? at.children : std::vector{at};
    if (times.empty() || times.size() > max_event_times) {
      throw InputError(at.place(), fmt::format("'at' lists {} times, and takes from 1 to {}. For "
                                               "regular times, use 'every'.",
                                               times.size(), max_event_times));
    }
    for (const Entry& time : times) {
      event.times.push_back(time.as_scalar("at = [1, 2.5]"));
    }
  }
  return event;
}

/// Whether it is made of inequalities by `and`, `or` and `not`, as the parser writes those.
bool is_made_of_inequalities(const Graph& graph, NodeId id) {
  const Node node = graph[id];
  const auto is_part = [&](NodeId part) {
    return !graph[part].varies_along_path() || is_made_of_inequalities(graph, part);
  };
  const bool is_negation = node.op == Op::equal && graph[node.arguments[1]].op == Op::constant &&
                           graph[node.arguments[1]].value == 0;
  return node.op == Op::less || node.op == Op::less_equal ||
         ((is_negation || node.op == Op::choose) &&
          std::all_of(node.arguments.begin(), node.arguments.begin() + node.arity, is_part));
}

void check_condition(const Graph& graph, NodeId when, const Located& text) {
  if (!graph[when].varies_along_path()) {
    throw InputError(text.place, "this condition depends on neither the state nor t, so it can "
                                 "never become true. For a time, use 'at'.");
  }
  if (!is_made_of_inequalities(graph, when)) {
    throw InputError(
        text.place,
        graph[when].op == Op::equal
            ? "an equality is never met exactly, so it cannot be a condition. Write "
              ">= or <=, by the side from which the state comes. For times, use 'at' or 'every'."
            : "a condition is an inequality, such as \"v >= 30\", or several that are "
              "joined by 'and' and 'or'.");
  }
}

} // namespace

std::optional<Located> read_ranges(const Entry& entry) {
  const Entry* ranges = entry.find("for");
  return ranges != nullptr ? std::optional(ranges->as_scalar(R"(for = "i=1..3")")) : std::nullopt;
}

std::vector<EventSource> read_events(const Entry& list) {
  if (list.kind != Entry::array) {
    throw InputError(list.place(), event_form);
  }
  if (list.children.size() > max_events) {
    throw InputError(list.children[max_events].place(),
                     fmt::format("the model has {} events, and the limit is {}. Events with the "
                                 "same reset can share a list of times, or a condition with 'or'.",
                                 list.children.size(), max_events));
  }
  std::vector<EventSource> events;
  std::ranges::transform(list.children, std::back_inserter(events), read_event);
  return events;
}

Event build_event(const EventSource& source, Graph& graph, Symbols& symbols,
                  const std::function<NodeId(const Located&)>& parse,
                  const std::function<int(const Definition&)>& variable) {
  Event event;
  if (source.when) {
    check_condition(graph, event.when = parse(*source.when), *source.when);
  }
  if (source.period) {
    event.period = symbols.parse_fixed(*source.period, "the period of an event");
  }
  for (const Located& time : source.times) {
    event.times.push_back(symbols.parse_fixed(time, "the time of an event"));
  }
  for (const Definition& reset : source.resets) {
    event.resets[variable(reset)] = parse(reset.expression);
  }
  return event;
}

} // namespace shoal
