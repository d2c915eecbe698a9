#include "host/model/tables.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using kernel::TableView;

Expr level(const Chain& f) {
  return f.a.number(0);
}

Expr along_row(const Chain& f) {
  return call(Op::table_slope, f.b, f.value.argument(2)) * f.da;
}

/// A row changes in steps, but the value that is read with it does not, so none of these `jumps`.
const Function table_functions[] = {
    {Op::table_row, "table_row", 2, level},         {Op::table_edge, "table_edge", 2, level},
    {Op::table_value, "table_value", 3, along_row}, {Op::table_slope, "table_slope", 2, level},
    {Op::table_least, "table_least", 3, level},     {Op::table_most, "table_most", 3, level},
};

void check_rows(const std::vector<double>& x, const std::vector<double>& y, const Place& place) {
  if (x.size() != y.size() || x.size() < 2) {
    throw InputError(place, fmt::format("a table needs as many x as y, and two or more of each. "
                                        "This one has {} and {}.",
                                        x.size(), y.size()));
  }
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (!(std::abs(x[k]) < 1e200 && std::abs(y[k]) < 1e300)) {
      throw InputError(place, fmt::format("row {} of this table is not finite, or is near the "
                                          "largest number.",
                                          k + 1));
    }
    if (k > 0 && !(x[k] - x[k - 1] > 1e-300)) {
      throw InputError(place, fmt::format("the x of a table must rise, and number {}, {}, does "
                                          "not. Sort the rows, and keep one for each x.",
                                          k + 1, x[k]));
    }
  }
}

void add_records(const std::vector<double>& x, const std::vector<double>& y, double scale,
                 std::vector<double>& data) {
  const auto add_outer = [&](double start) { data.insert(data.end(), {start, 0, NAN, NAN}); };
  for (int k = TableView::outer_rows - 1; k >= 0; --k) {
    add_outer(x.front() - std::ldexp(scale, 4 * k));
  }
  for (std::size_t k = 0; k + 1 < x.size(); ++k) {
    data.insert(data.end(), {x[k], 1 / (x[k + 1] - x[k]), y[k], y[k + 1] - y[k]});
  }
  add_outer(x.back());
  for (int k = 0; k < TableView::outer_rows; ++k) {
    add_outer(x.back() + std::ldexp(scale, 4 * k));
  }
}

} // namespace

bool has_table(const Graph& graph, int number) {
  return graph.tables && graph.tables->at(number) != 0;
}

void add_table(Graph& graph, int number, const std::vector<double>& x, const std::vector<double>& y,
               const Place& place) {
  check_rows(x, y, place);
  if (!graph.tables) {
    graph.tables = std::make_shared<std::vector<double>>(max_tables);
  }
  std::vector<double>& data = *graph.tables;
  constexpr std::size_t overhead = max_tables * (2 * TableView::outer_rows + 2);
  if (data.size() / TableView::record_size + x.size() > max_table_rows + overhead) {
    throw InputError(place, fmt::format("the limit is {} rows, in all tables together.",
                                        with_commas(max_table_rows)));
  }
  data.at(number) = static_cast<double>(data.size());
  const double scale = std::max(std::abs(x.front()), std::abs(x.back()));
  const auto rows = static_cast<double>(x.size());
  const double span = x.back() - x.front();
  const double overhang = std::min({span / 8192, x[1] - x[0], x.back() - x[x.size() - 2]});
  data.insert(data.end(), {rows + 2 * TableView::outer_rows, scale, (rows - 1) / span, overhang,
                           std::ranges::min(y), std::ranges::max(y)});
  add_records(x, y, scale, data);
}

std::vector<double> even_points(double from, double to, double count, const Place& place) {
  if (!(count >= 2 && count <= max_table_rows) || count != std::round(count)) {
    throw InputError(place, fmt::format("a table has from 2 to {} points, and not {}.",
                                        with_commas(max_table_rows), count));
  }
  if (!(from < to)) {
    throw InputError(place, "'from' must be less than 'to'.");
  }
  std::vector<double> points(static_cast<std::size_t>(count));
  for (std::size_t k = 0; k < points.size(); ++k) {
    points[k] = from + (to - from) * static_cast<double>(k) / (count - 1);
  }
  points.back() = to;
  return points;
}

NodeId table_at(Graph& graph, int number, NodeId argument) {
  const NodeId table = graph.constant(number);
  return graph.apply(Op::table_value, argument, graph.apply(Op::table_row, argument, table), table);
}

int table_number(const Graph& graph, NodeId id) {
  return static_cast<int>(graph[graph[id].arguments.at(graph[id].arity - 1)].value);
}

Interval table_extent(const Graph& graph, int number) {
  const TableView table(graph.tables->data(), number, false);
  return {table.field(table.first(), TableView::start),
          table.field(table.last(), TableView::start)};
}

std::vector<NodeId> table_rows_in(const Graph& graph, const std::vector<NodeId>& roots) {
  std::vector<NodeId> rows = graph.tables ? graph.reachable(roots) : std::vector<NodeId>();
  std::erase_if(rows, [&](NodeId id) { return graph[id].op != Op::table_row; });
  return rows;
}

const Function& table_function_of(Op op) {
  return table_functions[static_cast<int>(op) - static_cast<int>(Op::table_row)];
}

} // namespace shoal
