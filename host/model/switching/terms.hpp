// What can be said of the function whose zero is a switching surface.
#pragma once

#include "host/model/events.hpp"

namespace shoal {

/// The rate of an expression where the state changes at `rates` and the time at `pace`.
Differentiator along(const State& rates, Expr pace);
State gradient_of(Expr e, int variables);
/// The same without the discrete variables, which must not be moved to meet a surface.
State way_across(Expr e, const Model& model);
Expr dot(const State& a, const State& b);

bool has_leaf(Expr e, std::initializer_list<Op> leaves);
/// Whether it changes between switches.
bool moves(Expr e);
/// Whether it is not linear in the state and the time.
bool is_curved(Expr e, int variables);

/// e = factor core, where the factor depends on parameters only.
struct Factored {
  Expr factor;
  Expr core;
};
Factored factor_out(Expr e);

/// The variable, if the expression is that or its difference from a term in the parameters.
std::optional<int> lone_variable(Expr e);

/// A bound on the rounding error, by Wilkinson's running error analysis, with some margin.
Expr rounding_of(Expr e, bool is_single);

struct Bounds {
  Expr low;
  Expr high;
};
/// Bounds on a function of time from t to `end`, by interval arithmetic (Moore, Interval Analysis,
/// 1966).
Bounds bounds_until(Expr e, Expr end);

} // namespace shoal
