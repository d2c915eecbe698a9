// Panels of Chebyshev points over the state's range, on which integrals are taken in logarithms.
#pragma once

#include "host/exact/side.hpp"

namespace shoal::exact {

/// The logarithm of a function at every point of a mesh.
using Logs = std::vector<double>;

double log_sum(double a, double b);

class Mesh {
public:
  /// Points in a panel, with both its ends.
  static constexpr int order = 17;

  /// Marches out from the start until the densities that are integrable have died away. Panels end
  /// at the start, the thresholds and the landmarks, and the potential changes by at most 3 in
  /// each.
  Mesh(const Diffusion& diffusion, const std::array<Side, 2>& sides);
  /// On given edges, among which is the start.
  Mesh(const Diffusion& diffusion, std::array<Side, 2> sides, const std::vector<double>& given);
  /// The edges with every panel cut in two.
  [[nodiscard]] std::vector<double> halved() const;

  [[nodiscard]] int panels() const { return static_cast<int>(edges.size()) - 1; }
  [[nodiscard]] int edge_at(double x) const;
  /// A function's value at an edge, from the panel towards another edge.
  [[nodiscard]] static double value_at(const Logs& f, int edge, int towards) {
    return f[towards > edge ? edge * order : edge * order - 1];
  }

  /// The integral from one edge to each point up to another, plus e^`initial`.
  [[nodiscard]] Logs cumulative(const Logs& f, int from, int to, double initial = -INFINITY) const;
  [[nodiscard]] double integral(const Logs& f, int from, int to) const;
  /// The integral between each point and the next in its panel, and each point's quadrature weight.
  [[nodiscard]] Logs increments(const Logs& f) const;
  [[nodiscard]] double weight(int point) const;
  /// The integral beyond the mesh on one side, from how fast f falls there; infinite if it does
  /// not. If f is a power of the reach, `known` gives that rate more exactly.
  [[nodiscard]] double tail(const Logs& f, const Side& side, Decay known = {}) const;
  [[nodiscard]] double scale_tail(const Side& side) const {
    return tail(scale, side, side.scale_decay);
  }
  [[nodiscard]] double speed_tail(const Side& side) const {
    return tail(speed, side, side.speed_decay);
  }
  [[nodiscard]] double interpolate(const std::vector<double>& values, double at) const;

  std::vector<double> edges;
  std::vector<double> x;
  Logs scale;
  Logs speed;

private:
  struct Panel;
  static std::vector<Panel> march(const Diffusion& diffusion, const Side& side);
  void assemble(const std::vector<Panel>& panels, double start);
  /// The integrals from one end of a panel to each of its points, over e^(what is returned).
  double partial(const Logs& f, int panel, bool upwards, std::array<double, order>& out) const;
};

} // namespace shoal::exact
