// How expressions answer to a shift of the time, or of some variables together.
#pragma once

#include "host/model/expr.hpp"

namespace shoal {

/// Writes each term as slope * shift plus something that repeats, where it can.
class Shift {
public:
  /// A node that repeats, how often in a unit of the shift, and the reciprocal of that. Both are
  /// terms in the parameters.
  struct Cycle {
    NodeId node;
    NodeId frequency;
    NodeId length;
  };

  Shift(Graph& graph, const std::vector<NodeId>& roots, const std::vector<NodeId>& leaves);

  [[nodiscard]] std::optional<Expr> slope(NodeId root) const { return slopes_[root]; }
  [[nodiscard]] bool has_slope(NodeId root, double slope) const {
    return slopes_[root] && slopes_[root]->is(slope);
  }
  [[nodiscard]] const std::vector<Cycle>& cycles() const { return cycles_; }

private:
  std::optional<Expr> slope_of(Expr e);

  std::vector<std::optional<Expr>> slopes_;
  std::vector<Cycle> cycles_;
};

} // namespace shoal
