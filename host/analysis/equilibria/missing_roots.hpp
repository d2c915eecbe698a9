// Looks on the host for the roots that those of the kernel's starts point to.
#pragma once

#include "host/analysis/common/host_model.hpp"
#include "host/analysis/equilibria/roots.hpp"
#include "host/base/lazy.hpp"

namespace shoal {

/// It depends on nothing but the cell's own roots.
class MissingRoots {
public:
  MissingRoots(const Setup& setup, const Box& box) : setup_(setup), box_(box) {}

  void add_to(CellRoots& found, CellValues& cell) const;

private:
  /// The model with its derivatives in its graph.
  struct Linearized {
    Model model;
    std::vector<NodeId> terms; ///< The equations, and then the Jacobian column by column.
  };

  [[nodiscard]] Linearized linearize() const;
  void search_on_own_scale(CellRoots& found, CellValues& cell) const;
  void search_between_neighbours(CellRoots& found, CellValues& cell) const;
  [[nodiscard]] std::vector<double> box_around(const std::vector<FoundRoot>& roots) const;
  [[nodiscard]] std::optional<FoundRoot> newton(HostTerms& terms, HostState x,
                                                const std::vector<double>& ends) const;

  const Setup& setup_;
  const Box& box_;
  double shift_ = setup_.model.is_map() ? 1 : 0; ///< The residual is f(x) - shift x.
  Lazy<Linearized> linearized_{[this] { return linearize(); }};
};

} // namespace shoal
