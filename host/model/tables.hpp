// A model's tables in its graph. kernels/math/table.hpp describes their data and their operations.
#pragma once

#include "host/base/error.hpp"
#include "host/base/interval.hpp"
#include "host/model/functions.hpp"
#include "kernels/math/table.hpp"

namespace shoal {

inline constexpr std::size_t max_tables = 64;
inline constexpr std::size_t max_table_rows = 2'000'000; ///< Of all tables together.

bool has_table(const Graph& graph, int number);
/// Throws InputError unless there are as many of each, all finite, and `x` rises.
void add_table(Graph& graph, int number, const std::vector<double>& x, const std::vector<double>& y,
               const Place& place);
/// With both ends. Throws InputError for a count that no table can have.
std::vector<double> even_points(double from, double to, double count, const Place& place);

/// The table's value at an argument.
NodeId table_at(Graph& graph, int number, NodeId argument);
/// The number of the table that a node reads.
int table_number(const Graph& graph, NodeId id);
/// The arguments at which it has values.
Interval table_extent(const Graph& graph, int number);
/// The `table_row` nodes within these expressions.
std::vector<NodeId> table_rows_in(const Graph& graph, const std::vector<NodeId>& roots);

const Function& table_function_of(Op op);

} // namespace shoal
