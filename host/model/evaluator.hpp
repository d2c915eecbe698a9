// Evaluates expressions on the host for many cells at once, with the kernels' own functions, so
// that starting values and derived parameters do not depend on the machine's math library.
#pragma once

#include "host/model/graph.hpp"

#include <functional>

namespace shoal {

/// One value per cell, or a single value that all cells share.
struct Column {
  std::vector<double> values;

  double operator[](std::size_t cell) const { return values[values.size() == 1 ? 0 : cell]; }
};

class Evaluator {
public:
  /// Gives the column of a parameter, a variable or the time.
  using Leaves = std::function<Column(const Node&)>;

  Evaluator(const Graph& graph, Leaves leaves)
      : graph_(graph), leaves_(std::move(leaves)), done_(graph.size()) {}

  const Column& operator()(NodeId id);
  /// For other values of the variables. What does not depend on them is kept, and so is the memory.
  void forget_state();

private:
  const Graph& graph_;
  Leaves leaves_;
  std::vector<Column> done_;
};

} // namespace shoal
