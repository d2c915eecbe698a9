#include "host/exact/side.hpp"

#include "host/exact/landmarks.hpp"
#include "kernels/math/exponential.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace shoal::exact {
namespace {

/// A condition that holds on a short stretch shows between the points as a dip of its event
/// function. Gives where the first such stretch begins, or NaN.
double first_dip(const std::vector<double>& points, std::span<const double> values,
                 const std::function<double(double)>& event) {
  for (std::size_t k = 1; k + 1 < values.size(); ++k) {
    if (values[k] < values[k - 1] && values[k] <= values[k + 1]) {
      double near = points[k - 1];
      double far = points[k + 1];
      for (int round = 0; round < 100; ++round) {
        const double third = (far - near) / 3;
        event(near + third) <= event(far - third) ? far -= third : near += third;
      }
      if (event(far) <= 1e-12 * values[k - 1]) {
        return bisect(far, points[k - 1], [&](double x) { return event(x) <= 0; });
      }
    }
  }
  return NAN;
}

} // namespace

Side::Side(const Diffusion& diffusion, int which)
    : direction(2 * which - 1), start(diffusion.start), unit(diffusion.unit()),
      boundary(diffusion.bounds[which]), extent_(std::max(unit, diffusion.extent)) {
  if (!diffusion.at({start}).is_regular() || is_beyond(start, boundary)) {
    throw Unsolvable(fmt::format("the start, {}, is on a boundary that paths do not leave at once, "
                                 "or the noise vanishes there. "
                                 "Move it with --set, or use passage.",
                                 start));
  }
  find_boundary(diffusion);
  const bool is_bound = boundary == diffusion.bounds[which];
  const std::vector<double> points = scan();
  std::vector<double> regular = points;
  classify(diffusion, regular);
  // Where the noise vanishes and the drift points back in, the equation itself sends a path back.
  const bool is_pushed_back =
      asymptote.steepness(0) > 0 && asymptote.variance_power > 0.01 &&
      (asymptote.correction > 0 ? std::min(asymptote.own_power, 0.0) : asymptote.own_power) +
              asymptote.variance_power <
          1.01;
  reflects = std::isfinite(boundary) && (is_bound ? diffusion.reflects : is_pushed_back);
  const bool has_events = diffusion.has_thresholds && !diffusion.equation.events.empty();
  if (has_events) {
    find_threshold(diffusion, points);
  }
  const bool sees_tail = condition < 0 || !diffusion.ends_at_thresholds;
  if (sees_tail) {
    settle_beyond_bands(diffusion, regular);
  }
  if (has_events && std::isfinite(boundary)) {
    if (condition < 0 && !is_bound) {
      check_open_end(diffusion);
    }
    approach_boundary(diffusion, regular);
  }
  if (sees_tail || threshold == boundary) {
    check_tails(has_events);
  }
}

double Side::reach(double x) const {
  return std::isfinite(boundary) ? std::abs(boundary - x) : std::abs(x - start) + unit;
}

/// Points from the start outwards: close at first, then in strides of decades.
std::vector<double> Side::scan() const {
  std::vector<double> points{start};
  if (std::isinf(boundary)) {
    for (double distance = 1e-3; distance < 1e30 * (extent_ / unit);
         distance *= distance < 1e6 * (extent_ / unit) ? 1.2 : 30) {
      points.push_back(start + direction * distance * unit);
    }
    return points;
  }
  // Beside any boundary but zero, a double cannot come much closer.
  const double nearest = std::clamp(1e-7 * std::abs(boundary) / reach(start), 1e-30, 1e-2);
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
      !diffusion.at({0}).is_regular()) {
    boundary = 0;
  }
  const std::vector<double> points = scan();
  const Local local = diffusion.at(points);
  for (std::size_t k = 1; k < points.size(); ++k) {
    if (!local.is_regular(k)) {
      const double last = bisect(points[k - 1], points[k],
                                 [&](double x) { return diffusion.at({x}).is_regular(); });
      const double variance = diffusion.at({last}).variance[0];
      // Far out, or close to a boundary, a coefficient may fail by overflow or rounding alone.
      const bool is_far = k * 4 > points.size() * 3;
      const bool vanishes = variance < local.variance[k - 1] / 2 && variance > 1e-250 &&
                            (!is_far || std::isinf(boundary));
      const bool overflows = std::isinf(local.variance[k]) || std::isinf(local.slope[k]) || is_far;
      boundary = vanishes || !overflows ? last : boundary;
      return;
    }
    if (direction * local.variance_slope[k - 1] < 0 && direction * local.variance_slope[k] >= 0) {
      const double least = bisect(points[k - 1], points[k], [&](double x) {
        return direction * diffusion.at({x}).variance_slope[0] < 0;
      });
      if (!(diffusion.at({least}).variance[0] >
            1e-12 * std::max(local.variance[k - 1], local.variance[k])) ||
          !diffusion.at({std::nextafter(least, points[k])}).is_regular()) {
        boundary = std::nextafter(least, points[k]);
        return;
      }
    }
  }
}

/// Drops the points from the first at which a coefficient fails.
void Side::classify(const Diffusion& diffusion, std::vector<double>& points) {
  const Local local = diffusion.at(points);
  std::size_t count = 1;
  while (count < points.size() && local.is_regular(count)) {
    ++count;
  }
  points.resize(count);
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
  const auto depth = [&](std::size_t k) {
    return std::abs(kernel::log(reach(points[k]) / reach(start)));
  };
  std::size_t half = last;
  while (half > 0 && depth(half) > depth(last) / 2) {
    --half;
  }
  // A small power of r is still far from its limit at the last point. Unlike a logarithm, it is
  // the same halfway there.
  const auto is_steady = [](double power, double before) {
    return std::abs(power) > 1e-4 && std::abs(power - before) < 0.05 * std::abs(power);
  };
  double still_to_come = 0;
  bool has_power_crossing = false;
  if (std::isfinite(boundary)) {
    asymptote = Asymptote(diffusion, boundary, farthest);
    const Asymptote before(diffusion, boundary, points[half]);
    has_steady_power_ = is_steady(asymptote.own_power, before.own_power);
    if (has_steady_power_) {
      still_to_come = asymptote.own_power > 0 ? -asymptote.own : asymptote.own * INFINITY;
    }
    const double by_drift = has_steady_power_ ? std::min(asymptote.own_power, 0.0) : 0;
    const double power = 2 - asymptote.variance_power - by_drift;
    has_power_crossing = power > 0 && is_steady(power, 2 - before.variance_power - by_drift);
  }
  if (last > 0) {
    measure_decays(diffusion, points[last - 1]);
  }
  attracts = scale_decay.is_power() ? scale_decay.is_integrable()
                                    : scale_growth(last) + still_to_come < level;
  has_finite_speed = speed_decay.is_power() ? speed_decay.is_integrable()
                                            : speed_growth(last) - still_to_come < level;
  std::size_t calm = last;
  while (calm > 0 && (scale_growth(calm) < level) == attracts &&
         (speed_growth(calm) < level) == has_finite_speed) {
    --calm;
  }
  settled = points[std::min(calm + 1, last)];
  // Feller's test. With the depth u = |ln r|, the time to cross one unit of it is about r^2/(b |d
  // ln(r s)/du|). The boundary is reached in a finite time if that falls faster than 1/u.
  const auto crossing = [&](std::size_t k) {
    return reach(points[k]) / local.variance[k] * reach(points[k]) / std::abs(scale_growth(k));
  };
  is_attainable =
      attracts && (has_power_crossing || kernel::log(crossing(half) / crossing(last)) >
                                             1.3 * kernel::log(depth(last) / depth(half)));
}

void Side::measure_decays(const Diffusion& diffusion, double before) {
  const auto rates_at = [&](double x) {
    if (std::isinf(boundary)) {
      const Local local = diffusion.at({x});
      const double steepness = direction * reach(x) * local.slope[0];
      const double power = direction * reach(x) * local.variance_slope[0] / local.variance[0];
      return std::array{steepness - 1, power - steepness - 1, power - 2};
    }
    const Asymptote law(diffusion, boundary, x);
    const double steepness = law.own_power >= 0.5 ? law.correction : law.steepness(0);
    return std::array{1 - steepness, 1 + steepness - law.variance_power, 2 - law.variance_power};
  };
  const std::array last = rates_at(farthest);
  const std::array earlier = rates_at(before);
  const double gap = std::abs(kernel::log(reach(farthest) / reach(before)));
  scale_decay = {last[0], earlier[0], gap};
  speed_decay = {last[1], earlier[1], gap};
  crossing_decay_ = {last[2], earlier[2], gap};
}

/// A density that has died away may rise again in a band between two points of the scan.
void Side::settle_beyond_bands(const Diffusion& diffusion, const std::vector<double>& points) {
  const std::vector<double> samples =
      band_samples(*diffusion.terms, diffusion.equation.marks, points, false);
  const Local local = samples.empty() ? Local() : diffusion.at(samples);
  const double stretch = std::isfinite(boundary) ? -1 : 1;
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const double outwards = direction * reach(samples[k]);
    const double slope = local.slope[k];
    const bool rises =
        (attracts && stretch - outwards * slope > 0) ||
        (has_finite_speed &&
         stretch + outwards * (slope - local.variance_slope[k] / local.variance[k]) > 0);
    if (rises && is_beyond(samples[k], settled)) {
      const auto next =
          std::ranges::find_if(points, [&](double x) { return !is_beyond(samples[k], x); });
      settled = next == points.end() ? farthest : *next;
    }
  }
}

/// Throws if much of an integral lies beyond the last point, and the coefficients are no powers.
void Side::check_tails(bool has_events) const {
  const double depth = std::abs(kernel::log(reach(farthest) / reach(start)));
  double error = 0;
  if (threshold == boundary || !continuation.empty()) {
    // The continuation follows a steady power of the drift, and a strong drift outruns the noise.
    const bool is_driven = has_steady_power_ && asymptote.own_power < 0;
    error = delay.mean > 0 || is_driven || !is_attainable ? 0 : crossing_decay_.error(depth);
    error += attracts && !has_steady_power_ ? scale_decay.error(depth) : 0;
  } else if (keeps_paths()) {
    error = has_events && condition < 0 ? scale_decay.error(depth) : 0;
  } else if (has_finite_speed) {
    error = speed_decay.error(depth);
  }
  if (error > 1e-4) {
    throw Unsolvable(fmt::format(
        "the result depends on how paths behave in the limit towards {:.6g}, where drift and "
        "noise follow no power law. Put a threshold, or a bound, before it.",
        boundary));
  }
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
    double found = first_dip(points, std::span(values).first(k), event_at);
    if (!std::isnan(found)) {
      // It comes before any point that meets the condition.
    } else if (k < std::ssize(values)) {
      found = bisect(points[k], points[k - 1], [&](double x) { return event_at(x) <= 0; });
      // Halving never arrives at zero, the most usual threshold.
      found = std::abs(found) < 1e-30 * std::abs(start) && event_at(0) == 0 ? 0 : found;
    } else if (std::isfinite(boundary) &&
               event_at(boundary + direction * 1e-12 * std::abs(boundary)) <= 0) {
      found = threshold_at_boundary(diffusion, c);
    } else if (std::isfinite(boundary) && boundary != diffusion.bounds[(direction + 1) / 2]) {
      for (double distance = 1e-6; distance < 1e12 && !is_cut_off; distance *= 4) {
        is_cut_off = event_at(boundary + direction * distance * unit) <= 0;
      }
    }
    if (!std::isnan(found) && !is_beyond(found, threshold)) {
      threshold = goal = found;
      condition = c;
    }
  }
  if (is_cut_off && condition < 0) {
    throw Unsolvable(fmt::format("the noise vanishes at {:.6g}, inside the interval from the start "
                                 "to the threshold. Move the threshold, or simulate with passage.",
                                 boundary));
  }
}

/// Of a condition that holds at the boundary but at none of the scan's points. NaN if no path
/// gets there.
double Side::threshold_at_boundary(const Diffusion& diffusion, int condition) const {
  const auto holds = [&](double x) { return diffusion.event(condition, {x})[0] <= 0; };
  const double inside = boundary - direction * std::max(1e-13 * std::abs(boundary), 1e-300);
  return holds(inside) ? bisect(inside, farthest, holds, 1200) : is_attainable ? boundary : NAN;
}

/// Throws if paths reach a boundary of which the model does not say what they do there.
void Side::check_open_end(const Diffusion& diffusion) const {
  if (!is_attainable || !has_finite_speed) {
    return;
  }
  if (asymptote.variance_power < 0.01) {
    throw Unsolvable(fmt::format(
        "paths reach {:.6g}, beyond which the model has no value: a rate, or a term under a root, "
        "turns negative there. Write it as max(..., 0), or give the variable [bounds].",
        boundary));
  }
  if (asymptote.variance_power < 0.999 && asymptote.own != 0 &&
      asymptote.own_power + asymptote.variance_power < 1.01 &&
      diffusion.at({boundary + direction * 1e-6 * reach(start)}).is_regular()) {
    throw Unsolvable(fmt::format("the noise vanishes at {:.6g}, but paths pass that point both "
                                 "ways. Give the variable [bounds], or simulate with passage.",
                                 boundary));
  }
}

/// Decides how the mesh ends, where the stretch beyond the last point matters.
void Side::approach_boundary(const Diffusion& diffusion, const std::vector<double>& points) {
  if (condition < 0) {
    if (has_steady_power_ && std::abs(asymptote.own_power) < 0.5 &&
        asymptote.variance_power < 2 + 1e-6 && std::abs(asymptote.steepness(0)) < 30) {
      continue_mesh();
    }
    return;
  }
  if (threshold != boundary) {
    farthest = is_beyond(threshold, farthest) ? threshold : farthest;
    return;
  }
  // Panels cannot follow a potential that falls without end, but there the drift alone decides.
  constexpr double overwhelming = 600;
  const Local local = diffusion.at(points);
  std::size_t first = points.size();
  while (first > 1 &&
         direction * reach(points[first - 1]) * local.slope[first - 1] > overwhelming) {
    --first;
  }
  if (first + 2 < points.size()) {
    delay = drift_time(diffusion, boundary, points[first + 2], farthest);
    goal = farthest = settled = points[first + 2];
    return;
  }
  continue_mesh();
  goal = continuation.empty() ? farthest : continuation.back();
}

/// Goes on until what is integrable has died away: r s, r m, and the time r^2/b to cross.
void Side::continue_mesh() {
  const double depth_so_far = kernel::log(reach(start) / asymptote.reach);
  const std::array matters{attracts, has_finite_speed && condition < 0, is_attainable};
  const auto decays = [&](double depth) {
    const double steepness = asymptote.steepness(depth);
    const double by_drift = steepness < -1 ? std::min(asymptote.own_power, 0.0) : 0;
    return std::array{1 - steepness, 1 + steepness - asymptote.variance_power,
                      2 - asymptote.variance_power - by_drift};
  };
  std::array<double, 3> fallen = decays(0);
  std::ranges::for_each(fallen, [&](double& fall) { fall = fall * depth_so_far > 32 ? 32 : 0; });
  const auto has_died = [&] {
    return std::ranges::all_of(std::array{0, 1, 2},
                               [&](int k) { return !matters[k] || fallen[k] >= 32; });
  };
  for (double depth = 0; !has_died();) {
    const std::array<double, 3> now = decays(depth);
    const double step = 2.5 / std::max({std::abs(now[0]), std::abs(now[1]), std::abs(now[2]),
                                        5 * std::abs(asymptote.own_power), 0.01});
    for (const int k : {0, 1, 2}) {
      fallen[k] = std::max(fallen[k] + step * now[k], 0.0);
    }
    depth += step;
    continuation.push_back(farthest + direction * depth * asymptote.reach);
    if (continuation.size() == 20'000) {
      throw Unsolvable(fmt::format("paths approach {:.6g} too slowly to tell whether they reach "
                                   "it. Put a threshold a little before it.",
                                   boundary));
    }
  }
}

} // namespace shoal::exact
