#include "host/analysis/basins/attractor_path.hpp"

#include "host/analysis/common/track.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// For all attractors together. They take about a second.
constexpr double path_operations = 4e8;
/// The distance of two points on a long stretch, in units of the attractor's range.
constexpr double path_spacing = 0.025;

std::optional<Track> track_along(HostModel& model, const Attractor& attractor,
                                 const std::vector<double>& scale, double length,
                                 std::int64_t attempts) {
  const HostState start(attractor.points.end() - model.size(), attractor.points.end());
  const bool is_cycle = attractor.regime == Regime::periodic;
  if (is_cycle) {
    if (auto loop = closed_orbit_through(model, start, scale, attempts)) {
      return loop;
    }
  }
  Track stretch(scale);
  HostIntegrator path(model, start, {attempts});
  while (stretch.length() < length && path.advance()) {
    stretch.add(path.step());
  }
  if (is_cycle) { // The start was not yet on it.
    return closed_orbit_through(model, path.state(), scale, attempts);
  }
  // Less than a few loops are left where the steps stall, as they do on a switch.
  return stretch.length() > 8 ? std::optional(std::move(stretch)) : std::nullopt;
}

} // namespace

std::vector<double> path_along(const Setup& setup, const Attractor& attractor, std::int64_t points,
                               std::int64_t moving) {
  const int n = setup.model.size();
  std::vector<double> none(points * n, NAN);
  if (attractor.regime == Regime::fixed_point ||
      forcing_in(setup.model, setup.grid, attractor.group).is_forced) {
    return none;
  }
  HostModel model(setup.model, setup.grid, attractor.group);
  std::vector<double> scale;
  for (int i = 0; i < n; ++i) {
    const double range =
        std::max(range_of(attractor.points, i, n).width(), attractor.radius * attractor.scale[i]);
    scale.push_back(model.circle(i) > 0 ? std::min(range, model.circle(i)) : range);
  }
  const std::int64_t attempts = std::min<std::int64_t>(
      model.steps_within(path_operations / 3 / static_cast<double>(moving)), 50'000);
  const std::optional<Track> track =
      track_along(model, attractor, scale, path_spacing * static_cast<double>(points), attempts);
  if (!track) {
    return none;
  }
  std::vector<double> path = track->points(points);
  for (int i = 0; i < n; ++i) {
    const Interval known = range_of(attractor.points, i, n);
    const Interval own = range_of(path, i, n);
    if (model.circle(i) == 0 &&
        (own.low < known.low - scale[i] || own.high > known.high + scale[i])) {
      return none;
    }
  }
  Cylinder(setup, attractor.group).wrap(path);
  return path;
}

} // namespace shoal
