// One table row per operation: its name and its derivative.
#pragma once

#include "host/model/expr.hpp"

#include <span>
#include <string_view>

namespace shoal {

using Values = std::array<double, 3>;

/// What the chain rule works from: f(a, b, c) and the derivatives of its arguments.
struct Chain {
  Expr value{}, a{}, b{}, c{}, da{}, db{}, dc{};
};

struct Function {
  Op op;
  std::string_view name; ///< In kernels/math, and for named_functions() also in models.
  int arity;

  Expr (*derivative)(const Chain&);
  bool jumps = false;

  /// With the kernels' own bits.
  [[nodiscard]] double evaluate(const Values& values) const;
};

const Function& function_of(Op op);
/// The functions that a model calls by their `name`.
std::span<const Function> named_functions();

} // namespace shoal
