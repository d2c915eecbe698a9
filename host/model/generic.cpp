#include "host/model/generic.hpp"

#include "host/model/evaluator.hpp"
#include "host/model/tables.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr int scaled_points = 64;

/// After the points of moderate size come zero, and then points in which each leaf has a scale of
/// its own. At a moderate t, nothing would tell t - 1e-15 from t - 2e-15.
double scaled_value(const Node& leaf, int point) {
  const double value = generic_value(leaf, point);
  if (point <= generic_points) {
    return point < generic_points ? value : 0;
  }
  return std::ldexp(value, static_cast<int>(200 * std::fmod(1000 * value, 1.0)) - 100);
}

struct Rounded {
  double value;
  double size; ///< That of the terms which have cancelled in it, and so of its rounding error.
};

std::vector<Rounded> values_at_all_scales(Expr e) {
  const Graph& graph = *e.graph;
  Evaluator evaluate(graph, [](const Node& leaf) {
    Column column;
    for (int point = 0; point < scaled_points; ++point) {
      column.values.push_back(scaled_value(leaf, point));
    }
    return column;
  });
  const std::vector<NodeId> parts = graph.reachable({e.id});
  std::vector<Rounded> values;
  std::map<NodeId, double> sizes;
  for (int point = 0; point < scaled_points; ++point) {
    for (const NodeId id : parts) {
      const Node node = graph[id];
      const auto value = [&](NodeId part) { return std::abs(evaluate(part)[point]); };
      double& size = sizes[id] = value(id);
      const bool is_sum = node.op == Op::add || node.op == Op::subtract;
      for (int i = 0; i < node.arity; ++i) {
        const NodeId part = node.arguments.at(i);
        // An exponential magnifies its argument's error by that argument.
        const double gain = node.op == Op::exp ? value(part) : 1;
        const double excess = is_sum             ? sizes[part]
                              : sizes[part] == 0 ? 0
                                                 : gain * value(id) * sizes[part] / value(part);
        size = std::isnan(excess) ? INFINITY : std::max(size, excess);
      }
    }
    values.push_back({evaluate(e.id)[point], sizes[e.id]});
  }
  return values;
}

/// Whether the first values are the second ones times the ratio.
bool agree(const std::vector<Rounded>& first, double ratio, const std::vector<Rounded>& second) {
  int compared = 0;
  for (int point = 0; point < scaled_points; ++point) {
    const double size = first[point].size + std::abs(ratio) * second[point].size;
    // Near underflow, the order of a product's factors shows.
    const bool counts = std::isfinite(size) && (size == 0 || size > 0x1p-500);
    if (counts && std::abs(first[point].value - ratio * second[point].value) > 0x1p-48 * size) {
      return false;
    }
    compared += counts && point < generic_points ? 1 : 0;
  }
  return compared > 1;
}

/// A few points say nothing of a table's other rows.
bool has_tables(Expr a, Expr b) {
  return !table_rows_in(*a.graph, {a.id, b.id}).empty();
}

} // namespace

double generic_value(const Node& leaf, int point) {
  const double number = 7.0 * leaf.index + 1801 * leaf.value + static_cast<int>(leaf.op) + 1;
  return 0.3 + std::fmod(std::abs(number * (number + 13.37 * point)) * 0.6180339887498949, 1.0);
}

std::vector<double> generic_values(Expr e) {
  Evaluator evaluate(*e.graph, [&](const Node& leaf) {
    Column column;
    for (int point = 0; point < generic_points; ++point) {
      column.values.push_back(generic_value(leaf, point));
    }
    return column;
  });
  std::vector<double> values = evaluate(e.id).values;
  values.resize(generic_points, values[0]);
  return values;
}

bool agree_generically(Expr a, Expr b) {
  return has_tables(a, b) ? a.id == b.id
                          : agree(values_at_all_scales(a), 1, values_at_all_scales(b));
}

double generic_ratio(Expr a, Expr b) {
  if (has_tables(a, b)) {
    return a.id == b.id ? 1 : 0;
  }
  const std::vector<Rounded> above = values_at_all_scales(a);
  const std::vector<Rounded> below = values_at_all_scales(b);
  double ratio = NAN;
  double least = INFINITY;
  for (int point = 0; point < scaled_points; ++point) {
    const auto [top, top_size] = above[point];
    const auto [bottom, bottom_size] = below[point];
    const double cancellation = top_size / std::abs(top) + bottom_size / std::abs(bottom);
    if (cancellation < least / 2 && std::min(top_size, bottom_size) > 0x1p-500) {
      least = cancellation;
      ratio = top / bottom;
    }
  }
  return std::isnormal(ratio) && agree(above, ratio, below) ? ratio : 0;
}

bool contains(Expr e, NodeId part) {
  return std::ranges::binary_search(e.graph->reachable({e.id}), part);
}

} // namespace shoal
