// A variable's bounds, as expressions.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// The value within the bounds that is nearest to x.
NodeId clamp(Graph& graph, NodeId x, const Variable& variable);
/// The same by the bounds' rule, which may reflect.
NodeId confine(Graph& graph, NodeId x, const Variable& variable);

/// The next value of variable number i of a map under its bounds, which then absorb no more, so
/// that events can follow.
NodeId fold_bounds_into_map(Graph& graph, int i, Variable& variable);

/// Rewrites the bounds of a model without noise, so that its Jacobian holds on them too.
/// A map's bounds become part of its equations. In a flow, a variable is pinned where a bound holds
/// it against its drift: an absorbing bound always does, and a reflecting one while the drift
/// points outwards. Where the drift vanishes on a bound anyway, the bound changes nothing.
void make_walls(Model& model);

} // namespace shoal
