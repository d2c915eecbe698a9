// What a chain does beyond the edge of a window, judged from its rates out to 1e15.
#pragma once

#include "host/exact/chain/chain.hpp"

namespace shoal::exact {

/// What becomes of paths that go far out.
struct Fate {
  bool escapes = false;  ///< Some never return,
  bool explodes = false; ///< and those reach infinity in a finite time.
  /// Whether the mean and the variance of the time to return, and the stationary mean, are finite.
  bool has_mean = true;
  bool has_variance = true;
  bool has_mean_state = true;
  bool is_known = true; ///< If not, only the convergence of the results can tell.

  bool operator==(const Fate&) const = default;
};

struct Outlook {
  Outlook() = default;
  /// `side` is 0 below the window and 1 above.
  Outlook(const Chain& chain, double edge, int side);

  Fate fate;
  double end = NAN; ///< The last state on this side, or infinite.
  /// A state that the window must hold, since a threshold, a trap or a turn of the drift lies
  /// there; or NaN.
  double needed = NAN;
  /// Whether the rates keep their form beyond the edge, or push back too hard for that to matter.
  bool is_settled = true;
};

} // namespace shoal::exact
