// Removes the 0/0 of x/(exp(x) - 1), in whatever scaled and shifted form it is written, and of
// x/abs(x), and the multiple zero in a switch such as sign(x^3).
#pragma once

#include "host/model/graph.hpp"

namespace shoal {

/// The same expression with exprel in place of each such quotient or its reciprocal, and sign(x) in
/// place of x/abs(x) or sign(x^3). Without any, it is the very same node.
NodeId remove_singularities(Graph& graph, NodeId id);

} // namespace shoal
