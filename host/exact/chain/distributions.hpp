// Where a chain is found in the long run.
#pragma once

#include "host/exact/chain/truncation.hpp"

namespace shoal::exact {

struct Distribution {
  std::vector<std::pair<double, double>> shares{}; ///< States with their probabilities, in order.
  double mean = NAN;
  double mode = NAN;

  [[nodiscard]] bool exists() const { return !shares.empty(); }
  /// NaN if there is no distribution.
  [[nodiscard]] double at(double state) const;
};

/// The limit of the distribution among the paths that have neither met a condition nor been
/// trapped. Their share tends to amplitude exp(-rate t).
struct QuasiStationary {
  /// It stays empty if there is no such limit, or if the iteration does not find it.
  explicit QuasiStationary(const Truncated& chain);

  Distribution distribution;
  double log_rate = NAN;
  double log_amplitude = NAN;
};

/// A chain without conditions. Throws Unsolvable.
struct LongRun {
  LongRun(const Chain& chain, int limit);

  struct End {
    double state;
    bool attracts;
    bool is_attainable;
  };

  Converged solved;
  std::array<End, 2> ends{};
  Distribution stationary; ///< Empty unless all paths end up in one class of several states.
};

} // namespace shoal::exact
