// The branches that the walks of continuation.hpp give.
#pragma once

#include "host/analysis/basins/attractor.hpp"

namespace shoal {

/// A walk that has arrived. It counts attractors by their place among those known.
struct Arrival {
  int from = 0;
  int to = 0;
  double distance = 0; ///< Between the two.
  bool has_jumped = false;

  template <class P>
  void fields(P& p) {
    p(from, to, distance, has_jumped);
  }
};

/// What the last pass of `basins` leaves.
struct Arrivals {
  std::vector<Arrival> all;
  bool is_complete = false;

  template <class P>
  void fields(P& p) {
    // A checkpoint from before there were branches ends here.
    if constexpr (requires { p.is_at_end(); }) {
      if (p.is_at_end()) {
        return;
      }
    }
    p(all, is_complete);
  }
};

/// The branch of each of these attractors. Branches count from 0 in this order, and none has two
/// attractors for one set of parameters.
std::vector<int> branches_of(const std::vector<Attractor>& known, const std::vector<int>& order,
                             const Arrivals& arrivals);

} // namespace shoal
