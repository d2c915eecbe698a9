#pragma once

#include "host/base/error.hpp"
#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

/// An expression as a + b1 w1 + b2 w2 + ..., where the w are the graph's noise leaves. The key of
/// a is -1. Throws InputError, at `place`, if the expression is not linear in them.
std::map<int, NodeId> split_noise(Graph& graph, NodeId id, const Place& place);

bool has_noise(const Graph& graph, NodeId id);
/// The expression with each noise leaf at zero.
Expr without_noise(Expr e);

/// Moves the coefficients of a map's processes into its next values, as f + g1 w1 + g2 w2 + ...
/// If the source drops the noise, every w is zero instead.
void fold_noise_into_map(Model& model);

} // namespace shoal
