// Reads and checks a model's [[events]].
#pragma once

#include "host/model/model.hpp"

#include <functional>

namespace shoal {

/// The `for` of an event or a reaction.
std::optional<Located> read_ranges(const Entry& entry);

std::vector<EventSource> read_events(const Entry& list);

class Symbols;
/// `variable` gives the number of the variable of a name, or throws.
Event build_event(const EventSource& source, Graph& graph, Symbols& symbols,
                  const std::function<NodeId(const Located&)>& parse,
                  const std::function<int(const Definition&)>& variable);

} // namespace shoal
