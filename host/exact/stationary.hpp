// The stationary density: the speed density, where it can be normalised and no boundary keeps
// paths.
#pragma once

#include "host/exact/passage.hpp"

namespace shoal::exact {

struct Stationary {
  explicit Stationary(const Problem& problem);

  [[nodiscard]] bool exists() const { return std::isfinite(log_total); }
  /// NaN if there is none.
  [[nodiscard]] double density(double x) const;

  const Mesh& mesh;
  double log_total = INFINITY;
  double mean = NAN;
  double mode = NAN;
  /// What is worth showing: all but 1e-6 at each end or, without a density, around the thresholds.
  std::array<double, 2> range{};
};

} // namespace shoal::exact
