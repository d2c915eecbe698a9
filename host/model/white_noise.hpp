#pragma once

#include "host/base/error.hpp"
#include "host/model/graph.hpp"

namespace shoal {

/// An expression as a + b1 w1 + b2 w2 + ..., where the w are the graph's noise leaves. The key of
/// a is -1. Throws InputError, at `place`, if the expression is not linear in them.
std::map<int, NodeId> split_noise(Graph& graph, NodeId id, const Place& place);

} // namespace shoal
