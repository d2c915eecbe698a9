// Widens the window of a chain until its results no longer change.
#pragma once

#include "host/exact/chain/elimination.hpp"
#include "host/exact/chain/outlook.hpp"

namespace shoal::exact {

/// A chain within one window.
struct Truncated {
  Elimination solver;
  std::array<Outlook, 2> beyond; ///< As if nothing lay there, on a side that is not cut.

  [[nodiscard]] const Network& network() const { return solver.network; }
  [[nodiscard]] bool on_both_sides(bool Fate::*holds) const {
    return beyond[0].fate.*holds && beyond[1].fate.*holds;
  }
  /// Whether a state lies in the half of the window, from the start to a cut, that is nearer to
  /// the start.
  [[nodiscard]] bool is_inner(double state) const;
};

struct Converged {
  Truncated chain; ///< In the last window.
  std::vector<double> values;
  std::vector<double> errors; ///< Zero if the window holds the whole chain.
  std::vector<double> raw;    ///< The values in the last window, before any extrapolation.
};

/// `measure` gives numbers whose absolute error matters, such as logarithms. Throws Unsolvable if
/// they cannot be had to 1e-4.
Converged converge(const Chain& chain,
                   const std::function<std::vector<double>(const Truncated&)>& measure,
                   int limit = most_states);

} // namespace shoal::exact
