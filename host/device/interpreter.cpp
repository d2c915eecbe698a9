#include "host/device/interpreter.hpp"
#include "host/model/tables.hpp"

#include "kernels/math/chance.hpp"

#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/polygamma.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The chain rule, where an argument that does not move adds nothing even at an infinite slope.
double through(double derivative, double slope) {
  return slope == 0 ? 0 : derivative * slope;
}

Dual truth(bool holds) {
  return {holds ? 1.0 : 0.0};
}

Dual remainder(Dual a, Dual b) {
  double rest = std::fmod(a.value, b.value);
  rest += rest != 0 && (rest < 0) != (b.value < 0) ? b.value : 0;
  return {rest, a.slope - through(std::floor(a.value / b.value), b.slope)};
}

Dual power(Dual a, Dual b) {
  const double value = std::pow(a.value, b.value);
  const double by_base =
      a.slope == 0 || b.value == 0 ? 0 : b.value * std::pow(a.value, b.value - 1);
  return {value, by_base * a.slope + (b.slope == 0 ? 0 : value * std::log(a.value) * b.slope)};
}

/// The n-th derivative of (e^x - 1)/x.
double exprel(double at, double n) {
  const long double x = at;
  long double value = std::abs(x) < 1 ? 0 : std::expm1(x) / x;
  long double term = 1;
  for (int k = 0; std::abs(x) < 1 && k < 24; term *= x / ++k) {
    value += term / (n + k + 1);
  }
  for (int m = 1; std::abs(x) >= 1 && m <= n; ++m) {
    value = (std::exp(x) - m * value) / x;
  }
  return x > 1000 ? INFINITY : static_cast<double>(value);
}

/// Boost then gives NaN or infinity where it would throw.
using Quiet = boost::math::policies::policy<
    boost::math::policies::domain_error<boost::math::policies::ignore_error>,
    boost::math::policies::pole_error<boost::math::policies::ignore_error>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>,
    boost::math::policies::evaluation_error<boost::math::policies::ignore_error>>;

Dual bessel(Op op, double order, Dual x) {
  if (!(std::abs(order) < 1001) || std::isnan(x.value)) {
    return {NAN, NAN};
  }
  const auto of = [&](int n) {
    return op == Op::besselj   ? jn(n, x.value)
           : op == Op::bessely ? yn(n, x.value)
                               : boost::math::cyl_bessel_i(std::abs(n), x.value, Quiet());
  };
  const int n = static_cast<int>(order);
  return {of(n), through((of(n - 1) + (op == Op::besseli ? 1 : -1) * of(n + 1)) / 2, x.slope)};
}

double polygamma(double order, double x) {
  return order >= 0 && order < 9 && x > -1e4
             ? boost::math::polygamma(static_cast<int>(order), x, Quiet())
             : NAN;
}

Dual apply(Op op, Dual a, Dual b, Dual c) {
  const double x = a.value;
  const double y = b.value;
  const auto smooth = [&](double value, auto derivative) {
    return Dual{value, a.slope == 0 ? 0 : derivative(value) * a.slope};
  };
  switch (op) {
  case Op::add: return {x + y, a.slope + b.slope};
  case Op::subtract: return {x - y, a.slope - b.slope};
  case Op::multiply: return {x * y, through(y, a.slope) + through(x, b.slope)};
  case Op::divide: return {x / y, through(1 / y, a.slope) - through(x / y / y, b.slope)};
  case Op::negate: return {-x, -a.slope};
  case Op::pow: return power(a, b);
  case Op::less: return truth(x < y);
  case Op::less_equal: return truth(x <= y);
  case Op::equal: return truth(x == y);
  case Op::choose: return x != 0 ? b : c;
  case Op::exp: return smooth(std::exp(x), [](double e) { return e; });
  case Op::log: return smooth(std::log(x), [&](double) { return 1 / x; });
  case Op::log10: return smooth(std::log10(x), [&](double) { return 1 / (x * std::log(10.0)); });
  case Op::sqrt: return smooth(std::sqrt(x), [](double root) { return 0.5 / root; });
  case Op::sin: return smooth(std::sin(x), [&](double) { return std::cos(x); });
  case Op::cos: return smooth(std::cos(x), [&](double) { return -std::sin(x); });
  case Op::tan: return smooth(std::tan(x), [&](double) { return std::pow(std::cos(x), -2); });
  case Op::atan: return smooth(std::atan(x), [&](double) { return 1 / (1 + x * x); });
  case Op::atan2: return {std::atan2(x, y), (y * a.slope - x * b.slope) / (x * x + y * y)};
  case Op::sinh: return smooth(std::sinh(x), [&](double) { return std::cosh(x); });
  case Op::cosh: return smooth(std::cosh(x), [&](double) { return std::sinh(x); });
  case Op::tanh: return smooth(std::tanh(x), [&](double) { return std::pow(std::cosh(x), -2); });
  case Op::abs: return {std::abs(x), x < 0 ? -a.slope : a.slope};
  case Op::sign: return {x > 0 ? 1 : x < 0 ? -1 : x};
  case Op::min: return x < y || std::isnan(x) ? a : b;
  case Op::max: return x > y || std::isnan(x) ? a : b;
  case Op::floor: return {std::floor(x)};
  case Op::mod: return remainder(a, b);
  case Op::heav: return std::isnan(x) ? a : truth(x >= 0);
  case Op::asin:
    return smooth(std::asin(x), [&](double) { return 1 / std::sqrt(std::fma(-x, x, 1)); });
  case Op::acos:
    return smooth(std::acos(x), [&](double) { return -1 / std::sqrt(std::fma(-x, x, 1)); });
  case Op::asinh: return smooth(std::asinh(x), [&](double) { return 1 / std::hypot(1, x); });
  case Op::acosh: return smooth(std::acosh(x), [](double area) { return 1 / std::sinh(area); });
  case Op::atanh: return smooth(std::atanh(x), [&](double) { return 1 / std::fma(-x, x, 1); });
  case Op::expm1: return smooth(std::expm1(x), [&](double) { return std::exp(x); });
  case Op::log1p: return smooth(std::log1p(x), [&](double) { return 1 / (1 + x); });
  case Op::erf: return smooth(std::erf(x), [&](double) { return M_2_SQRTPI * std::exp(-x * x); });
  case Op::erfc:
    return smooth(std::erfc(x), [&](double) { return -M_2_SQRTPI * std::exp(-x * x); });
  case Op::ceil: return {std::ceil(x)};
  case Op::round: return {std::round(x)};
  case Op::exprel:
  case Op::exprel_derivative: return smooth(exprel(x, y), [&](double) { return exprel(x, y + 1); });
  case Op::besselj:
  case Op::bessely:
  case Op::besseli: return bessel(op, x, b);
  case Op::lgamma:
    return smooth(boost::math::lgamma(x, Quiet()), [&](double) { return polygamma(0, x); });
  case Op::polygamma: return {polygamma(x, y), through(polygamma(x + 1, y), b.slope)};
  // Random numbers are the same on every device.
  case Op::poisson_quantile: return {kernel::poisson_count(x, y)};
  case Op::uniform: return {kernel::hashed_uniform(x, y, c.value)};
  case Op::table_row:
  case Op::table_edge:
  case Op::table_value:
  case Op::table_slope:
  case Op::table_least:
  case Op::table_most:
  case Op::mode:
  case Op::clock:
  case Op::input:
  case Op::past:
  case Op::delayed:
  case Op::delayed_slope:
  case Op::constant:
  case Op::parameter:
  case Op::variable:
  case Op::noise:
  case Op::time: break;
  }
  return {NAN};
}

/// The search and the slope are its own. The edges and the line are the definition of a table.
Dual read_table(const Graph& graph, NodeId id, Dual a, Dual b) {
  const kernel::TableView table(graph.tables->data(), table_number(graph, id), false);
  const Op op = graph[id].op;
  if (op == Op::table_row) {
    int row = 0;
    for (int stride = 1 << 22; stride > 0; stride /= 2) {
      const bool exists = row + stride < table.last() + kernel::TableView::outer_rows;
      row += exists && table.edge(row + stride) <= a.value ? stride : 0;
    }
    return {static_cast<double>(row)};
  }
  const double value = table.apply(op, a.value, b.value);
  if (op != Op::table_value || a.slope == 0) {
    return {value};
  }
  const int row = table.record(b.value);
  const double width = table.field(table.record(row + 1), kernel::TableView::start) -
                       table.field(row, kernel::TableView::start);
  return {value, table.field(row, kernel::TableView::rise) / width * a.slope};
}

} // namespace

Interpreter::Interpreter(const Graph& graph, std::vector<NodeId> roots)
    : graph_(&graph), roots_(std::move(roots)), values_(graph.size()) {
  for (const NodeId id : graph.reachable(roots_)) {
    if (graph[id].op == Op::constant) {
      values_[id] = {graph[id].value};
    } else {
      tape_.emplace_back(id, graph[id]);
    }
  }
}

void Interpreter::evaluate(const double* parameters, double time, const double* state,
                           const double* direction, OtherLeaves others) {
  for (const auto& [id, node] : tape_) {
    const auto argument = [&, &node = node](int i) {
      return i < node.arity ? values_[node.arguments[i]] : Dual{};
    };
    switch (node.op) {
    case Op::parameter: values_[id] = {parameters[node.index]}; break;
    case Op::time: values_[id] = {time, others.time_direction}; break;
    case Op::mode: values_[id] = {others.modes[node.index]}; break;
    case Op::clock: values_[id] = {others.clocks[node.index]}; break;
    case Op::input: values_[id] = {others.inputs[node.index]}; break;
    case Op::noise: values_[id] = {others.noise != nullptr ? others.noise[node.index] : 0}; break;
    case Op::past:
      values_[id] = {state[node.index], others.past_direction != nullptr
                                            ? others.past_direction[static_cast<int>(node.value)]
                                            : 0};
      break;
    case Op::delayed:
    case Op::delayed_slope: {
      const Dual then = others.past != nullptr
                            ? (*others.past)((*graph_)[node.arguments[0]], argument(2).value)
                            : Dual{argument(0).value};
      values_[id] =
          node.op == Op::delayed_slope
              ? Dual{then.slope}
              : Dual{then.value, argument(0).slope - through(then.slope, argument(2).slope)};
      break;
    }
    case Op::variable:
      values_[id] = {state[node.index], direction != nullptr ? direction[node.index] : 0};
      break;
    default:
      values_[id] = kernel::reads_table(node.op)
                        ? read_table(*graph_, id, argument(0), argument(1))
                        : apply(node.op, argument(0), argument(1), argument(2));
    }
  }
}

} // namespace shoal
