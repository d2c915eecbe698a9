#include "host/exact/stationary.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>

namespace shoal::exact {
namespace {

double mode_of(const Problem& problem) {
  const Mesh& mesh = problem.mesh;
  const auto top =
      static_cast<std::size_t>(std::ranges::max_element(mesh.speed) - mesh.speed.begin());
  if (top < 2 || top + 3 > mesh.x.size()) {
    return problem.sides[top < 2 ? 0 : 1].boundary;
  }
  return bisect(mesh.x[top - 2], mesh.x[top + 2], [&](double x) {
    const Local local = problem.diffusion.at({x});
    return local.slope[0] > local.variance_slope[0] / local.variance[0];
  });
}

} // namespace

Stationary::Stationary(const Problem& problem) : mesh(problem.mesh) {
  const auto& sides = problem.sides;
  for (const int which : {0, 1}) {
    const Side& side = sides[which];
    range[which] = std::clamp(
        side.condition >= 0
            ? side.threshold
            : side.start + side.direction * std::min(0.99 * side.reach(side.start), side.unit),
        mesh.edges.front(), mesh.edges.back());
  }
  if (std::ranges::any_of(
          sides, [](const Side& side) { return side.keeps_paths() || !side.has_finite_speed; })) {
    return;
  }
  const std::array tails{mesh.speed_tail(sides[0]), mesh.speed_tail(sides[1])};
  log_total = log_sum(mesh.integral(mesh.speed, 0, mesh.panels()), log_sum(tails[0], tails[1]));
  mode = mode_of(problem);
  mean = 0;
  double below = kernel::exp(tails[0] - log_total);
  range = {mesh.x.front(), mesh.x.back()};
  for (int point = 0; point < std::ssize(mesh.x); ++point) {
    const double mass = mesh.weight(point) * kernel::exp(mesh.speed[point] - log_total);
    mean += mass * mesh.x[point];
    range[1] = below < 1 - 1e-6 ? mesh.x[point] : range[1];
    below += mass;
    range[0] = below < 1e-6 ? mesh.x[point] : range[0];
  }
  for (const int which : {0, 1}) {
    const Side& side = sides[which];
    Logs moment = mesh.speed;
    for (int k = 0; k < Mesh::order && std::isinf(side.boundary); ++k) {
      const std::size_t point = which == 0 ? k : moment.size() - 1 - k;
      moment[point] += kernel::log(std::abs(mesh.x[point]));
    }
    Decay decay = side.speed_decay;
    decay.rate -= std::isinf(side.boundary) ? 1 : 0;
    mean += (std::isinf(side.boundary) ? side.direction : side.boundary) *
            kernel::exp(mesh.tail(moment, side, decay) - log_total);
  }
}

double Stationary::density(double x) const {
  return !exists() ? NAN
         : x < mesh.edges.front() || x > mesh.edges.back()
             ? 0
             : kernel::exp(mesh.interpolate(mesh.speed, x) - log_total);
}

} // namespace shoal::exact
