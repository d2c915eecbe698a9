// Shortcuts that are safe only while values keep away from the ends of the floating-point range.
#pragma once

#include "host/model/graph.hpp"

namespace shoal {

/// Whether a subnormal value could matter to the roots, as it can under a root or in a divisor.
bool magnifies_tiny_values(const Graph& graph, const std::vector<NodeId>& roots);

/// Pairs of reciprocals such as 1/(K + x) that can share one division, each under both its nodes.
std::map<NodeId, std::pair<NodeId, NodeId>> pair_reciprocals(const Graph& graph,
                                                             const std::vector<NodeId>& roots);

} // namespace shoal
