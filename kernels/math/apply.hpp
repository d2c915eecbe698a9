// An operation that is chosen at run time. Nothing is fused, on any device.
#pragma once

#include "kernels/math/functions.hpp"
#include "kernels/math/op.hpp"

namespace shoal::kernel {

/// These are long and seldom needed, so one copy on one lane serves all.
SHOAL_CALLED double apply_elementary(Op op, double a, double b, double c) {
  switch (op) {
  case Op::pow: return pow(a, b);
  case Op::delayed: return a; // Where no past is at hand, the present stands in for it.
  case Op::delayed_slope: return 0;
  case Op::exp: return exp(a);
  case Op::log: return log(a);
  case Op::log10: return log10(a);
  case Op::sin: return sin(a);
  case Op::cos: return cos(a);
  case Op::tan: return tan(a);
  case Op::atan: return atan(a);
  case Op::atan2: return atan2(a, b);
  case Op::sinh: return sinh(a);
  case Op::cosh: return cosh(a);
  case Op::tanh: return tanh(a);
  case Op::asin: return asin(a);
  case Op::acos: return acos(a);
  case Op::asinh: return asinh(a);
  case Op::acosh: return acosh(a);
  case Op::atanh: return atanh(a);
  case Op::expm1: return expm1(a);
  case Op::log1p: return log1p(a);
  case Op::exprel: return exprel(a);
  case Op::erf: return erf(a);
  case Op::erfc: return erfc(a);
  case Op::ceil: return ceil(a);
  case Op::round: return round(a);
  case Op::exprel_derivative: return exprel_derivative(a, b);
  case Op::besselj: return bessel_j(a, b);
  case Op::bessely: return bessel_y(a, b);
  case Op::besseli: return bessel_i(a, b);
  case Op::lgamma: return log_gamma(a);
  case Op::polygamma: return log_gamma_derivative(a, b);
  case Op::poisson_quantile: return poisson_count(a, b);
  case Op::uniform: return hashed_uniform(a, b, c);
  default: return not_a_number<double>();
  }
}

template <class R>
SHOAL_INLINE R apply(Op op, R a, R b, R c) {
  switch (op) {
  case Op::add: return a + b;
  case Op::subtract: return a - b;
  case Op::multiply: return a * b;
  case Op::divide: return a / b;
  case Op::negate: return -a;
  case Op::less: return less(a, b);
  case Op::less_equal: return less_equal(a, b);
  case Op::equal: return equal(a, b);
  case Op::choose: return choose(a, b, c);
  case Op::sqrt: return sqrt(a);
  case Op::abs: return abs(a);
  case Op::sign: return sign(a);
  case Op::min: return min(a, b);
  case Op::max: return max(a, b);
  case Op::floor: return floor(a);
  case Op::mod: return mod(a, b);
  case Op::heav: return heav(a);
  default: break;
  }
  SHOAL_NO_UNROLL
  for (int i = 0; i < LaneTraits<R>::count; ++i) {
    set_lane(a, i, apply_elementary(op, lane(a, i), lane(b, i), lane(c, i)));
  }
  return a;
}

} // namespace shoal::kernel
