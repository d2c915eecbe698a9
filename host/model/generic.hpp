// Tells identities from coincidences, by evaluating expressions where nothing is special.
#pragma once

#include "host/model/expr.hpp"

namespace shoal {

inline constexpr int generic_points = 6;

/// The value of a leaf at one of the points. All are positive, and of moderate size.
double generic_value(const Node& leaf, int point);

/// An expression's value at each point.
std::vector<double> generic_values(Expr e);

/// Whether two expressions agree but for rounding, in any units, wherever both are finite.
bool agree_generically(Expr a, Expr b);
/// a/b if that is a constant, and else 0.
double generic_ratio(Expr a, Expr b);

/// Whether an expression contains a node.
bool contains(Expr e, NodeId part);

} // namespace shoal
