// The mean solves L T = -1 and the variance L V = -b T'^2, where L is the generator. Both come from
// Green's function as integrals of positive terms, so nothing cancels.
#include "host/exact/passage.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <numbers>

namespace shoal::exact {
namespace {

constexpr double ln2 = std::numbers::ln2;

/// The logarithm of a product of powers.
Logs times(Logs a, const Logs& b, double power = 1) {
  std::ranges::transform(a, b, a.begin(), [&](double x, double y) { return x + power * y; });
  return a;
}

double log_difference(double a, double b) {
  return a > b ? a + kernel::log(1 - kernel::exp(b - a)) : -INFINITY;
}

/// T = 2 Int s M and V = 8 Int s Int s M^2, where M is the speed measure beyond a point.
Moments one_sided(const Problem& problem, int open) {
  const Mesh& mesh = problem.mesh;
  const Side& side = problem.sides[open];
  if (side.keeps_paths() || !side.has_finite_speed) {
    return {};
  }
  const int far = problem.end(mesh, open);
  const int near = problem.end(mesh, 1 - open);
  const int start = mesh.edge_at(problem.diffusion.start);
  const Logs beyond = mesh.cumulative(mesh.speed, far, near, mesh.speed_tail(side));
  const Logs squares = times(mesh.scale, beyond, 2);
  Decay decay = side.scale_decay;
  decay.rate += 2 * side.speed_decay.rate;
  decay.change += 2 * side.speed_decay.change;
  const Logs spread = mesh.cumulative(squares, far, near, mesh.tail(squares, side, decay));
  const Delay delay = problem.sides[1 - open].delay;
  return {
      log_sum(ln2 + mesh.integral(times(mesh.scale, beyond), near, start), kernel::log(delay.mean)),
      log_sum(3 * ln2 + mesh.integral(times(mesh.scale, spread), near, start),
              kernel::log(delay.variance)) /
          2};
}

/// Between two thresholds: u(x) = 2 (B(x) Int_low^x A m f + A(x) Int_x^high B m f)/(A + B), where
/// A and B are the scale measures below and above a point.
struct Green {
  Green(const Problem& problem, const Logs& scale, double whole)
      : mesh(problem.mesh), low(problem.end(mesh, 0)), high(problem.end(mesh, 1)),
        start(mesh.edge_at(problem.diffusion.start)), below(mesh.cumulative(scale, low, high)),
        above(mesh.cumulative(scale, high, low)), factor(ln2 - whole) {}

  [[nodiscard]] Logs from_below(const Logs& source, double at_end) const {
    return mesh.cumulative(times(below, source), low, high, kernel::log(at_end / 2));
  }
  [[nodiscard]] Logs from_above(const Logs& source, double at_end) const {
    return mesh.cumulative(times(above, source), high, low, kernel::log(at_end / 2));
  }

  /// `source` is m f, and `ends` are the values of u at the two thresholds.
  [[nodiscard]] Logs operator()(const Logs& source, std::array<double, 2> ends = {}) const {
    Logs u = times(from_below(source, ends[0]), above);
    std::ranges::transform(u, times(from_above(source, ends[1]), below), u.begin(),
                           [&](double a, double b) { return factor + log_sum(a, b); });
    return u;
  }
  [[nodiscard]] double at_start(const Logs& u) const { return Mesh::value_at(u, start, high); }

  const Mesh& mesh;
  int low;
  int high;
  int start;
  Logs below;
  Logs above;
  double factor;
};

double scale_between(const Problem& problem, const Logs& scale) {
  return problem.mesh.integral(scale, problem.end(problem.mesh, 0), problem.end(problem.mesh, 1));
}

Moments two_sided(const Problem& problem) {
  const Mesh& mesh = problem.mesh;
  const Green green(problem, mesh.scale, scale_between(problem, mesh.scale));
  // T' is s times the difference of the two integrals, and m b s^2 is s.
  const Delay low = problem.sides[0].delay;
  const Delay high = problem.sides[1].delay;
  Logs source = green.from_below(mesh.speed, low.mean);
  std::ranges::transform(
      source, green.from_above(mesh.speed, high.mean), source.begin(), [&](double a, double b) {
        return 2 * (green.factor + log_difference(std::max(a, b), std::min(a, b)));
      });
  return {green.at_start(green(mesh.speed, {low.mean, high.mean})),
          green.at_start(green(times(source, mesh.scale), {low.variance, high.variance})) / 2};
}

/// No single equation is the slowest here, so each density is replaced by its envelope.
std::array<Moments, 2> two_sided_bounds(const Problem& problem, Tilt tilt) {
  if (problem.sides[0].delay.mean + problem.sides[1].delay.mean > 0) {
    throw Unsolvable("the bounds between two thresholds need noise at both.");
  }
  std::vector<Mesh> tilted;
  for (const int direction : {-1, 1}) {
    Diffusion diffusion = problem.diffusion;
    diffusion.tilt = tilt;
    diffusion.tilt.direction = direction;
    tilted.emplace_back(diffusion, problem.sides, problem.mesh.edges);
  }
  const auto envelope = [&](Logs Mesh::*density, int upper) {
    Logs logs = tilted[0].*density;
    std::ranges::transform(logs, tilted[1].*density, logs.begin(), [&](double a, double b) {
      return upper == 1 ? std::max(a, b) : std::min(a, b);
    });
    return logs;
  };
  std::array<double, 2> mean{};
  std::array<double, 2> square{};
  for (const int upper : {0, 1}) {
    const double error = upper == 1 ? -tilt.noise : tilt.noise;
    const Green green(problem, envelope(&Mesh::scale, upper),
                      scale_between(problem, envelope(&Mesh::scale, 1 - upper)) +
                          3 * kernel::log(1 + error) - kernel::log(1 - error));
    const Logs time = green(envelope(&Mesh::speed, upper));
    mean[upper] = green.at_start(time);
    square[upper] = ln2 + green.at_start(green(times(envelope(&Mesh::speed, upper), time)));
  }
  return {{{mean[0], log_difference(square[0], 2 * mean[1]) / 2},
           {mean[1], log_difference(square[1], 2 * mean[0]) / 2}}};
}

} // namespace

Moments moments_of(const Problem& problem) {
  return problem.thresholds() == 0   ? Moments()
         : problem.thresholds() == 2 ? two_sided(problem)
                                     : one_sided(problem, problem.sides[0].condition >= 0 ? 1 : 0);
}

std::array<double, 2> chances_of(const Problem& problem) {
  const Mesh& mesh = problem.mesh;
  std::array<double, 2> measures{};
  for (const int which : {0, 1}) {
    const Side& side = problem.sides[which];
    const double within =
        mesh.integral(mesh.scale, mesh.edge_at(side.start), problem.end(mesh, which));
    measures[which] = side.condition >= 0  ? within
                      : side.keeps_paths() ? log_sum(within, mesh.scale_tail(side))
                                           : INFINITY;
  }
  const auto chance = [&](int which) {
    return problem.sides[which].condition < 0
               ? 0
               : 1 / (1 + kernel::exp(measures[which] - measures[1 - which]));
  };
  return {chance(0), chance(1)};
}

/// With one threshold, both moments grow with the potential's slope away from it, at every point.
/// The noise also enters the mean as 1/b, and the variance as its square.
std::array<Moments, 2> bounds_of(const Problem& problem, Tilt errors) {
  if (problem.thresholds() == 2) {
    return two_sided_bounds(problem, errors);
  }
  const int away = problem.sides[0].condition >= 0 ? 1 : -1;
  const auto bound = [&](int slower) {
    Diffusion diffusion = problem.diffusion;
    diffusion.tilt = errors;
    diffusion.tilt.direction = slower * away;
    const Moments moments = moments_of(Problem(diffusion));
    const double factor = -2 * kernel::log(1 - slower * errors.noise);
    return Moments{moments.mean + factor, moments.deviation + factor};
  };
  return {bound(-1), bound(1)};
}

} // namespace shoal::exact
