// How a density falls beyond the last point at which a side is sampled.
#pragma once

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <cmath>

namespace shoal::exact {

/// The rate at which r times a density falls with the depth |ln r|, for the reach r of a side.
struct Decay {
  Decay() = default;
  /// From its values at the last point and at one that is `gap` less deep.
  Decay(double last, double before, double gap)
      : rate(last), change(std::abs(last - before)), gap(gap) {}

  /// Whether the density is a power of r, so that even a slow decay can be trusted.
  [[nodiscard]] bool is_power() const { return change < 1e-7; }
  [[nodiscard]] bool is_integrable() const { return rate > 1e-11 + 10 * change; }
  /// The relative error of the integral from the start, if it is continued as a power from `depth`.
  /// The tail has the share e^(-rate depth), and a rate that drifts does so for 1/rate of depth.
  [[nodiscard]] double error(double depth) const {
    const double drift = is_power() ? change : change * std::max(1.0, 1 / (rate * gap));
    return rate > 0 ? kernel::exp(-rate * depth) * drift / rate : 0;
  }

  double rate = NAN;
  double change = NAN;
  double gap = NAN;
};

} // namespace shoal::exact
