// Marks what happens to a cell's roots on the way to its neighbours.
#pragma once

#include "host/analysis/equilibria/box.hpp"
#include "host/analysis/equilibria/stability.hpp"

namespace shoal {

class BifurcationMarks {
public:
  BifurcationMarks(const Box& box, const Stability& stability);

  struct Side {
    bool wins_ties;
    bool is_only; ///< The cell lies at an end of the axis.
  };
  /// `marks` has a Bifurcation for each root of `here`, from the neighbours that came before.
  void add(const std::vector<Root>& here, const std::vector<Root>& there, Side side,
           double* marks) const;

private:
  [[nodiscard]] bool escapes(const Root& root, const std::vector<Root>& there) const;

  const Box& box_;
  Stability stability_;
  std::vector<double> widths_;
};

} // namespace shoal
