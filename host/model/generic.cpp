#include "host/model/generic.hpp"

#include "host/model/evaluator.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {

double generic_value(const Node& leaf, int point) {
  const double number = 7.0 * leaf.index + static_cast<int>(leaf.op) + 1;
  return 0.3 + std::fmod(std::abs(number * (number + 13.37 * point)) * 0.6180339887498949, 1.0);
}

std::vector<double> generic_values(Expr e, bool shared_parameters) {
  Evaluator evaluate(*e.graph, [&](const Node& leaf) {
    Column column;
    for (int point = 0; point < generic_points; ++point) {
      column.values.push_back(
          generic_value(leaf, shared_parameters && leaf.op == Op::parameter ? 0 : point));
    }
    return column;
  });
  std::vector<double> values = evaluate(e.id).values;
  values.resize(generic_points, values[0]);
  return values;
}

bool agree_generically(Expr a, Expr b) {
  const std::vector<double> first = generic_values(a);
  const std::vector<double> second = generic_values(b);
  int compared = 0;
  for (int point = 0; point < generic_points; ++point) {
    const double size = std::abs(first[point]) + std::abs(second[point]);
    if (std::isfinite(size) && std::abs(first[point] - second[point]) > 1e-12 * size) {
      return false;
    }
    compared += std::isfinite(size) ? 1 : 0;
  }
  return compared > 1;
}

bool contains(Expr e, NodeId part) {
  return std::ranges::binary_search(e.graph->reachable({e.id}), part);
}

} // namespace shoal
