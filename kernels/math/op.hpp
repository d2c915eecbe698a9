// The operations that expressions are made of.
#pragma once

namespace shoal::kernel {

/// Leaves first, then one value for each case of apply() and each row of the host's table.
enum class Op : unsigned char {
  // clang-format off
  constant, parameter, variable, time, noise,
  add, subtract, multiply, divide, negate, pow, less, less_equal, equal, choose,
  exp, log, log10, sqrt, sin, cos, tan, atan, atan2, sinh, cosh, tanh,
  abs, sign, min, max, floor, mod, heav,
  // clang-format on
};

} // namespace shoal::kernel
