#include "host/model/functions.hpp"

#include "kernels/math/functions.hpp"

#include <numbers>

namespace shoal {
namespace {

template <double (*F)(double)>
double unary(const Values& v) {
  return F(v[0]);
}

template <double (*F)(double, double)>
double binary(const Values& v) {
  return F(v[0], v[1]);
}

Expr flat(const Chain& f) {
  return f.a.number(0);
}

Expr power_rule(const Chain& f) {
  const Expr by_base = f.b * call(Op::pow, f.a, f.b - f.b.number(1)) * f.da;
  return by_base + f.value * call(Op::log, f.a) * f.db;
}

using V = const Values&;
using C = const Chain&;

const Function table[] = {
    {Op::add, "+", 2, [](V v) { return v[0] + v[1]; }, [](C f) { return f.da + f.db; }},
    {Op::subtract, "-", 2, [](V v) { return v[0] - v[1]; }, [](C f) { return f.da - f.db; }},
    {Op::multiply, "*", 2, [](V v) { return v[0] * v[1]; },
     [](C f) { return f.da * f.b + f.a * f.db; }},
    {Op::divide, "/", 2, [](V v) { return v[0] / v[1]; },
     [](C f) { return (f.da - f.value * f.db) / f.b; }},
    {Op::negate, "-", 1, [](V v) { return -v[0]; }, [](C f) { return -f.da; }},
    {Op::pow, "pow", 2, binary<kernel::pow<double>>, power_rule},
    {Op::less, "less", 2, binary<kernel::less<double>>, flat, true},
    {Op::less_equal, "less_equal", 2, binary<kernel::less_equal<double>>, flat, true},
    {Op::equal, "equal", 2, binary<kernel::equal<double>>, flat, true},
    {Op::choose, "choose", 3, [](V v) { return kernel::choose(v[0], v[1], v[2]); },
     [](C f) { return call(Op::choose, f.a, f.db, f.dc); }},
    {Op::exp, "exp", 1, unary<kernel::exp<double>>, [](C f) { return f.value * f.da; }},
    {Op::log, "log", 1, unary<kernel::log<double>>, [](C f) { return f.da / f.a; }},
    {Op::log10, "log10", 1, unary<kernel::log10<double>>,
     [](C f) { return std::numbers::log10e * f.da / f.a; }},
    {Op::sqrt, "sqrt", 1, [](V v) { return kernel::sqrt(v[0]); },
     [](C f) { return 0.5 * f.da / f.value; }},
    {Op::sin, "sin", 1, unary<kernel::sin<double>>, [](C f) { return call(Op::cos, f.a) * f.da; }},
    {Op::cos, "cos", 1, unary<kernel::cos<double>>, [](C f) { return -call(Op::sin, f.a) * f.da; }},
    {Op::tan, "tan", 1, unary<kernel::tan<double>>,
     [](C f) { return (1 + f.value * f.value) * f.da; }},
    {Op::atan, "atan", 1, unary<kernel::atan<double>>, [](C f) { return f.da / (1 + f.a * f.a); }},
    {Op::atan2, "atan2", 2, binary<kernel::atan2<double>>,
     [](C f) { return (f.b * f.da - f.a * f.db) / (f.a * f.a + f.b * f.b); }},
    {Op::sinh, "sinh", 1, unary<kernel::sinh<double>>,
     [](C f) { return call(Op::cosh, f.a) * f.da; }},
    {Op::cosh, "cosh", 1, unary<kernel::cosh<double>>,
     [](C f) { return call(Op::sinh, f.a) * f.da; }},
    {Op::tanh, "tanh", 1, unary<kernel::tanh<double>>,
     [](C f) { return (1 - f.value * f.value) * f.da; }},
    // At a kink the slope is that of one side: zero there would read as a superstable orbit.
    {Op::abs, "abs", 1, unary<kernel::abs<double>>,
     [](C f) { return call(Op::choose, call(Op::less, f.a, f.a.number(0)), -f.da, f.da); }},
    {Op::sign, "sign", 1, unary<kernel::sign<double>>, flat, true},
    {Op::min, "min", 2, binary<kernel::min<double>>,
     [](C f) { return call(Op::choose, call(Op::less, f.a, f.b), f.da, f.db); }},
    {Op::max, "max", 2, binary<kernel::max<double>>,
     [](C f) { return call(Op::choose, call(Op::less, f.b, f.a), f.da, f.db); }},
    {Op::floor, "floor", 1, unary<kernel::floor<double>>, flat, true},
    {Op::mod, "mod", 2, binary<kernel::mod<double>>,
     [](C f) { return f.da - call(Op::floor, f.a / f.b) * f.db; }, true},
    {Op::heav, "heav", 1, unary<kernel::heav<double>>, flat, true},
};

constexpr std::size_t row_of(Op op) {
  return static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::add);
}
static_assert(std::size(table) == row_of(Op::heav) + 1);

} // namespace

const Function& function_of(Op op) {
  return table[row_of(op)];
}

std::span<const Function> named_functions() {
  return std::span(table).subspan(row_of(Op::exp));
}

} // namespace shoal
