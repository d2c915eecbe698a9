// The whole numbers that subscripts and ranges are made of, and what can be wrong with them.
#pragma once

#include "host/model/parser.hpp"

namespace shoal {

/// The value of a term before the run. Nothing if it depends on the time or the state. The scope
/// learns of each parameter that enters.
std::optional<double> fixed_value(const Graph& graph, Scope& scope, NodeId id);

/// Empty if this value can be an index.
std::string fault_of_index(std::optional<double> value);

std::string taken_index_message(const std::string& name);
std::string backward_range_message(int first, int last);
/// For '=', '[' or '..'.
std::string misplaced_symbol_message(const std::string& symbol);

} // namespace shoal
