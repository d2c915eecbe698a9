#pragma once

#include "host/analysis/basins/attractor.hpp"

#include <algorithm>

namespace shoal {

/// The unit of each variable for one attractor's moves. It is the range of all that the attractor
/// has been compared with. A move is also small against the variable's own size, unless that is an
/// offset beyond the range of all attractors, and against what the catalogue cannot tell apart.
struct Yardstick {
  std::vector<Interval> ranges;
  std::vector<double> least;

  static Yardstick of(const Attractor& origin, const std::vector<double>& range_of_all) {
    Yardstick own;
    const int n = static_cast<int>(range_of_all.size());
    for (int i = 0; i < n; ++i) {
      const Interval range = range_of(origin.points, i, n);
      own.ranges.push_back(range);
      const double size = std::max(std::abs(range.low), std::abs(range.high));
      own.least.push_back(
          std::max(std::min(size, range_of_all[i]), 20 * origin.radius * origin.scale[i]));
    }
    return own;
  }

  /// An angle's unit is at least a radian, or what stands for that, and at most a turn.
  [[nodiscard]] std::vector<double> units(const Cylinder& cylinder) const {
    std::vector<double> all;
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      const double unit = std::max(ranges[i].width(), least[i]);
      const double circle = cylinder.circles.empty() ? 0 : std::abs(cylinder.circles[i]);
      all.push_back(circle > 0 ? std::clamp(unit, circle / 6, circle) : unit);
    }
    return all;
  }

  void widen(std::span<const double> states) {
    for (std::size_t k = 0; k < states.size(); ++k) {
      ranges[k % ranges.size()].add(states[k]);
    }
  }

  template <class P>
  void fields(P& p) {
    p(ranges, least);
  }
};

} // namespace shoal
