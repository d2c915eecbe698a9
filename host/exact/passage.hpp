// The time until a diffusion reaches a threshold.
#pragma once

#include "host/exact/mesh.hpp"

namespace shoal::exact {

/// A diffusion with its sides and its mesh. Throws Unsolvable.
struct Problem {
  explicit Problem(const Diffusion& given)
      : diffusion(off_boundary(given)), sides{Side(diffusion, 0), Side(diffusion, 1)},
        mesh(diffusion, sides) {}

  [[nodiscard]] int thresholds() const {
    return static_cast<int>(sides[0].condition >= 0) + static_cast<int>(sides[1].condition >= 0);
  }
  /// The edge of a mesh at a side's threshold, or else its last.
  [[nodiscard]] int end(const Mesh& on, int which) const {
    return sides[which].condition >= 0 ? on.edge_at(sides[which].goal) : which * on.panels();
  }

  Diffusion diffusion;
  std::array<Side, 2> sides;
  Mesh mesh;
};

/// As logarithms. A passage that may never happen takes an infinite time.
struct Moments {
  double mean = INFINITY;
  double deviation = INFINITY;
};

Moments moments_of(const Problem& problem);
/// That each side's threshold is the one reached.
std::array<double, 2> chances_of(const Problem& problem);

/// The least and the greatest moments of any equation within these errors; see Tilt.
std::array<Moments, 2> bounds_of(const Problem& problem, Tilt errors);

struct Curves {
  std::vector<double> survival;
  std::vector<double> density;
  std::vector<double> error; ///< Of the survival.
};

Curves curves_of(const Problem& problem, const std::vector<double>& times);

} // namespace shoal::exact
