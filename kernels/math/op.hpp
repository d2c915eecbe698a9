// The operations that expressions are made of.
#pragma once

namespace shoal::kernel {

/// Leaves first, then one value for each case of apply() and each row of the host's table. The
/// numbers decide the order of a product's factors, and so its bits: add new ones at the end.
enum class Op : unsigned char {
  // clang-format off
  constant, parameter, variable, time, noise,
  add, subtract, multiply, divide, negate, pow, less, less_equal, equal, choose,
  exp, log, log10, sqrt, sin, cos, tan, atan, atan2, sinh, cosh, tanh,
  abs, sign, min, max, floor, mod, heav,
  asin, acos, asinh, acosh, atanh, expm1, log1p, exprel, erf, erfc, ceil, round, exprel_derivative,
  // More leaves.
  mode, clock, input,
  // More functions.
  besselj, bessely, besseli, lgamma, polygamma, poisson_quantile, uniform,
  // A leaf for a variable's past, and its value and slope from that leaf, the time and a lag.
  past, delayed, delayed_slope,
  // Those of table.hpp, which read a model's data. Their last argument is the table's number.
  table_row = 200, table_edge, table_value, table_slope, table_least, table_most,
  // clang-format on
};

} // namespace shoal::kernel
