// Evaluates a model as it was written, with the C library's functions and dual numbers. It shares
// no simplifier, symbolic derivative or elementary function with the generated code, so that it
// can check all three.
#pragma once

#include "host/model/graph.hpp"

#include <functional>

namespace shoal {

/// A value and its derivative along one direction.
struct Dual {
  double value = 0;
  double slope = 0;
};

/// The values of the leaves that only a model with switches, or a noisy map, has.
struct OtherLeaves {
  const double* modes = nullptr;
  const double* clocks = nullptr;
  const double* inputs = nullptr;
  const double* noise = nullptr; ///< Null for a noise of zero.
  /// Of a delayed value, by its leaf and its lag. Without it, the present stands in.
  const std::function<Dual(const Node&, double)>* past = nullptr;
  const double* past_direction = nullptr; ///< By read. `direction` may be null beside it.
  double time_direction = 0;
};

class Interpreter {
public:
  /// A graph with tables must outlive it.
  Interpreter(const Graph& graph, std::vector<NodeId> roots);

  /// `direction` may be null, for values alone.
  void evaluate(const double* parameters, double time, const double* state, const double* direction,
                OtherLeaves others = {});
  [[nodiscard]] int size() const { return static_cast<int>(roots_.size()); }
  /// Root number i, as of the last evaluation.
  Dual operator[](int i) const { return values_[roots_[i]]; }

private:
  const Graph* graph_;
  std::vector<NodeId> roots_;
  std::vector<std::pair<NodeId, Node>> tape_;
  std::vector<Dual> values_;
};

} // namespace shoal
