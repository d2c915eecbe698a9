#include "host/exact/side.hpp"

#include "kernels/math/exponential.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::exact {
namespace {

bool is_regular(const Local& local, std::size_t k = 0) {
  return local.variance[k] > 0 && std::isfinite(local.variance[k] + local.slope[k]);
}

} // namespace

Side::Side(const Diffusion& diffusion, int which)
    : direction(2 * which - 1), start(diffusion.start), unit(diffusion.unit()),
      boundary(diffusion.bounds[which]) {
  if (!is_regular(diffusion.at({start})) || is_beyond(start, boundary)) {
    throw Unsolvable(fmt::format("the start, {}, is on a boundary, or the noise vanishes there. "
                                 "Move it with --set, or use passage.",
                                 start));
  }
  find_boundary(diffusion);
  reflects = diffusion.reflects && boundary == diffusion.bounds[which];
  const std::vector<double> points = scan();
  classify(diffusion, points);
  if (diffusion.has_thresholds) {
    find_threshold(diffusion, points);
  }
}

double Side::reach(double x) const {
  return std::isfinite(boundary) ? std::abs(boundary - x) : std::abs(x - start) + unit;
}

/// Points from the start outwards: close at first, then in strides of decades.
std::vector<double> Side::scan() const {
  std::vector<double> points{start};
  if (std::isinf(boundary)) {
    for (double distance = 1e-3; distance < 1e30; distance *= distance < 1e6 ? 1.2 : 30) {
      points.push_back(start + direction * distance * unit);
    }
    return points;
  }
  // Beside any boundary but zero, a double cannot come much closer.
  const double nearest = std::max(1e-30, 1e-7 * std::abs(boundary) / reach(start));
  for (double share = 0.98; share > nearest; share *= share > 0.3    ? 0.95
                                                      : share > 1e-6 ? 0.8
                                                                     : 0.1) {
    points.push_back(boundary - direction * share * reach(start));
  }
  return points;
}

/// The state ends at a bound, or before it where the noise vanishes or a coefficient fails.
void Side::find_boundary(const Diffusion& diffusion) {
  if (is_beyond(0, start) && is_beyond(boundary, 0) && start != 0 &&
      !is_regular(diffusion.at({0}))) {
    boundary = 0;
  }
  const std::vector<double> points = scan();
  const Local local = diffusion.at(points);
  for (std::size_t k = 1; k < points.size(); ++k) {
    if (!is_regular(local, k)) {
      const bool overflows =
          std::isinf(local.variance[k]) || std::isinf(local.slope[k]) || k * 4 > points.size() * 3;
      boundary = overflows ? boundary : bisect(points[k - 1], points[k], [&](double x) {
        return is_regular(diffusion.at({x}));
      });
      return;
    }
    if (direction * local.variance_slope[k - 1] < 0 && direction * local.variance_slope[k] >= 0) {
      const double least = bisect(points[k - 1], points[k], [&](double x) {
        return direction * diffusion.at({x}).variance_slope[0] < 0;
      });
      if (!(diffusion.at({least}).variance[0] >
            1e-12 * std::max(local.variance[k - 1], local.variance[k]))) {
        boundary = std::nextafter(least, points[k]);
        return;
      }
    }
  }
}

void Side::classify(const Diffusion& diffusion, std::vector<double> points) {
  const Local local = diffusion.at(points);
  std::size_t count = 1;
  while (count < points.size() && is_regular(local, count)) {
    ++count;
  }
  // With r = reach(x), these are d ln(r s)/d ln r and d ln(r m)/d ln r, taken towards the boundary.
  // A density is integrable there if its slope ends up negative.
  const double stretch = std::isfinite(boundary) ? -1 : 1;
  const auto scale_growth = [&](std::size_t k) {
    return stretch - direction * reach(points[k]) * local.slope[k];
  };
  const auto speed_growth = [&](std::size_t k) {
    return stretch + direction * reach(points[k]) *
                         (local.slope[k] - local.variance_slope[k] / local.variance[k]);
  };
  constexpr double level = -1e-5;
  const std::size_t last = count - 1;
  farthest = points[last];
  attracts = scale_growth(last) < level;
  has_finite_speed = speed_growth(last) < level;
  std::size_t calm = last;
  while (calm > 0 && (scale_growth(calm) < level) == attracts &&
         (speed_growth(calm) < level) == has_finite_speed) {
    --calm;
  }
  settled = points[std::min(calm + 1, last)];
  // Feller's test. With the depth u = |ln r|, the time to cross one unit of it is about r^2/(b |d
  // ln(r s)/du|). The boundary is reached in a finite time if that falls faster than 1/u.
  const auto depth = [&](std::size_t k) {
    return std::abs(kernel::log(reach(points[k]) / reach(start)));
  };
  const auto crossing = [&](std::size_t k) {
    return reach(points[k]) / local.variance[k] * reach(points[k]) / std::abs(scale_growth(k));
  };
  std::size_t half = last;
  while (half > 0 && depth(half) > depth(last) / 2) {
    --half;
  }
  is_attainable = attracts && kernel::log(crossing(half) / crossing(last)) >
                                  1.3 * kernel::log(depth(last) / depth(half));
}

void Side::find_threshold(const Diffusion& diffusion, const std::vector<double>& points) {
  bool is_cut_off = false;
  for (int c = 0; c < std::ssize(diffusion.equation.events); ++c) {
    const auto event_at = [&](double x) { return diffusion.event(c, {x})[0]; };
    const std::vector<double> values = diffusion.event(c, points);
    if (!(values[0] > 0)) {
      throw Unsolvable(
          fmt::format("'{}' holds at the start already, so the threshold is on the wrong side. "
                      "Turn the inequality round, or move the start with --set.",
                      diffusion.equation.model.source.conditions[c].text));
    }
    const auto k =
        std::ranges::find_if(values, [](double value) { return value <= 0; }) - values.begin();
    double found = NAN;
    if (k < std::ssize(values)) {
      found = bisect(points[k], points[k - 1], [&](double x) { return event_at(x) <= 0; });
    } else if (std::isfinite(boundary) &&
               event_at(boundary + direction * 1e-12 * std::abs(boundary)) <= 0) {
      found = is_attainable ? farthest : NAN;
    } else if (std::isfinite(boundary) && boundary != diffusion.bounds[(direction + 1) / 2]) {
      for (double distance = 1e-6; distance < 1e12 && !is_cut_off; distance *= 4) {
        is_cut_off = event_at(boundary + direction * distance * unit) <= 0;
      }
    }
    if (!std::isnan(found) && !is_beyond(found, threshold)) {
      threshold = found;
      condition = c;
    }
  }
  if (is_cut_off && condition < 0) {
    throw Unsolvable(fmt::format("the noise vanishes at {:.6g}, inside the interval from the start "
                                 "to the threshold. Move the threshold, or simulate with passage.",
                                 boundary));
  }
}

} // namespace shoal::exact
