#include "host/model/functions.hpp"

#include "host/model/tables.hpp"
#include "kernels/math/apply.hpp"

#include <numbers>

namespace shoal {
namespace {

Expr flat(const Chain& f) {
  return f.a.number(0);
}

Expr power_rule(const Chain& f) {
  const Expr by_base = f.b * call(Op::pow, f.a, f.b - f.b.number(1)) * f.da;
  return by_base + f.value * call(Op::log, f.a) * f.db;
}

Expr bell(const Chain& f) {
  return 2 * std::numbers::inv_sqrtpi * call(Op::exp, -(f.a * f.a)) * f.da;
}

/// Half the sum or the difference of the neighbouring orders (Abramowitz and Stegun, 9.1.27 and
/// 9.6.26). An order counts without its fraction.
template <Op Bessel>
Expr bessel_rule(const Chain& f) {
  const Expr n = call(Op::sign, f.a) * call(Op::floor, call(Op::abs, f.a));
  const Expr below = call(Bessel, -1 + n, f.b);
  const Expr above = call(Bessel, 1 + n, f.b);
  return 0.5 * (Bessel == Op::besseli ? below + above : below - above) * f.db;
}

using C = const Chain&;

const Function table[] = {
    {Op::add, "+", 2, [](C f) { return f.da + f.db; }},
    {Op::subtract, "-", 2, [](C f) { return f.da - f.db; }},
    {Op::multiply, "*", 2, [](C f) { return f.da * f.b + f.a * f.db; }},
    {Op::divide, "/", 2, [](C f) { return (f.da - f.value * f.db) / f.b; }},
    {Op::negate, "-", 1, [](C f) { return -f.da; }},
    {Op::pow, "pow", 2, power_rule},
    {Op::less, "less", 2, flat, true},
    {Op::less_equal, "less_equal", 2, flat, true},
    {Op::equal, "equal", 2, flat, true},
    {Op::choose, "choose", 3, [](C f) { return call(Op::choose, f.a, f.db, f.dc); }},
    {Op::exp, "exp", 1, [](C f) { return f.value * f.da; }},
    {Op::log, "log", 1, [](C f) { return f.da / f.a; }},
    {Op::log10, "log10", 1, [](C f) { return std::numbers::log10e * f.da / f.a; }},
    {Op::sqrt, "sqrt", 1, [](C f) { return 0.5 * f.da / f.value; }},
    {Op::sin, "sin", 1, [](C f) { return call(Op::cos, f.a) * f.da; }},
    {Op::cos, "cos", 1, [](C f) { return -call(Op::sin, f.a) * f.da; }},
    {Op::tan, "tan", 1, [](C f) { return (1 + f.value * f.value) * f.da; }},
    {Op::atan, "atan", 1, [](C f) { return f.da / (1 + f.a * f.a); }},
    {Op::atan2, "atan2", 2,
     [](C f) { return (f.b * f.da - f.a * f.db) / (f.a * f.a + f.b * f.b); }},
    {Op::sinh, "sinh", 1, [](C f) { return call(Op::cosh, f.a) * f.da; }},
    {Op::cosh, "cosh", 1, [](C f) { return call(Op::sinh, f.a) * f.da; }},
    {Op::tanh, "tanh", 1, [](C f) { return (1 - f.value * f.value) * f.da; }},
    // At a kink the slope is that of one side: zero there would read as a superstable orbit.
    {Op::abs, "abs", 1,
     [](C f) { return call(Op::choose, call(Op::less, f.a, f.a.number(0)), -f.da, f.da); }},
    {Op::sign, "sign", 1, flat, true},
    {Op::min, "min", 2, [](C f) { return call(Op::choose, call(Op::less, f.a, f.b), f.da, f.db); }},
    {Op::max, "max", 2, [](C f) { return call(Op::choose, call(Op::less, f.b, f.a), f.da, f.db); }},
    {Op::floor, "floor", 1, flat, true},
    {Op::mod, "mod", 2, [](C f) { return f.da - call(Op::floor, f.a / f.b) * f.db; }, true},
    {Op::heav, "heav", 1, flat, true},
    {Op::asin, "asin", 1, [](C f) { return f.da / call(Op::sqrt, (1 - f.a) * (1 + f.a)); }},
    {Op::acos, "acos", 1, [](C f) { return -f.da / call(Op::sqrt, (1 - f.a) * (1 + f.a)); }},
    {Op::asinh, "asinh", 1, [](C f) { return f.da / call(Op::sqrt, 1 + f.a * f.a); }},
    {Op::acosh, "acosh", 1,
     [](C f) { return f.da / (call(Op::sqrt, -1 + f.a) * call(Op::sqrt, 1 + f.a)); }},
    {Op::atanh, "atanh", 1, [](C f) { return f.da / ((1 - f.a) * (1 + f.a)); }},
    {Op::expm1, "expm1", 1, [](C f) { return call(Op::exp, f.a) * f.da; }},
    {Op::log1p, "log1p", 1, [](C f) { return f.da / (1 + f.a); }},
    {Op::exprel, "exprel", 1,
     [](C f) { return call(Op::exprel_derivative, f.a, f.a.number(1)) * f.da; }},
    {Op::erf, "erf", 1, bell},
    {Op::erfc, "erfc", 1, [](C f) { return -bell(f); }},
    {Op::ceil, "ceil", 1, flat, true},
    {Op::round, "round", 1, flat, true},
    {Op::besselj, "besselj", 2, bessel_rule<Op::besselj>},
    {Op::bessely, "bessely", 2, bessel_rule<Op::bessely>},
    {Op::besseli, "besseli", 2, bessel_rule<Op::besseli>},
    {Op::lgamma, "lgamma", 1, [](C f) { return call(Op::polygamma, f.a.number(0), f.a) * f.da; }},
    {Op::polygamma, "polygamma", 2, [](C f) { return call(Op::polygamma, 1 + f.a, f.b) * f.db; }},
    {Op::poisson_quantile, "poisson_quantile", 2, flat},
    {Op::uniform, "uniform", 3, flat},
    // Models cannot call the rest by name.
    {Op::exprel_derivative, "exprel_derivative", 2,
     [](C f) { return call(Op::exprel_derivative, f.a, 1 + f.b) * f.da; }},
    {Op::delayed, "value", 3,
     [](C f) { return f.da + call(Op::delayed_slope, f.a, f.b, f.c) * (f.db - f.dc); }},
    {Op::delayed_slope, "slope", 3, flat},
};

} // namespace

double Function::evaluate(const Values& values) const {
  return kernel::apply(op, values[0], values[1], values[2]);
}

const Function& function_of(Op op) {
  static const auto rows = [] {
    std::array<const Function*, 256> by_op{};
    for (const Function& function : table) {
      by_op.at(static_cast<std::size_t>(function.op)) = &function;
    }
    return by_op;
  }();
  return kernel::reads_table(op) ? table_function_of(op) : *rows[static_cast<std::size_t>(op)];
}

std::span<const Function> named_functions() {
  return {&function_of(Op::exp), &function_of(Op::exprel_derivative)};
}

} // namespace shoal
