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

/// A path that is looked at in steps of h misses the crossings between them. Moving the threshold
/// towards it by this many standard deviations of a step makes up for that, to order h (Gobet and
/// Menozzi, Stoch. Process. Appl. 120 (2010) 130). The number is -zeta(1/2)/sqrt(2 pi).
inline constexpr double mean_overshoot = 0.5825971579390106;

/// The noise's covariance matrix times a gradient: the likeliest way for it to change that
/// function.
State likeliest_way(const Model& model, const State& gradient);

bool has_leaf(Expr e, std::initializer_list<Op> leaves);
Rewriter replacing(std::map<NodeId, Expr> parts);

/// Whether it has a root, a logarithm or the like of something that varies.
bool has_limited_domain(Expr e);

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
/// Bounds on an expression where some leaves have ranges, by interval arithmetic (Moore, Interval
/// Analysis, 1966).
Bounds bounds_over(Expr e, std::map<NodeId, Bounds> known);
/// The same for a function of time from t to `end`.
Bounds bounds_until(Expr e, Expr end);

} // namespace shoal
