#include "host/analysis/basins/attractor.hpp"

#include "host/base/append.hpp"
#include "host/model/delays.hpp"

#include <nanoflann.hpp>

#include <numbers>

#include <algorithm>
#include <cmath>

namespace shoal {

namespace {

double percentile_of(std::vector<double> values, int percent) {
  const auto place = values.begin() + (std::ssize(values) - 1) * percent / 100;
  std::ranges::nth_element(values, place);
  return *place;
}

} // namespace

int coordinates_of(const Model& model) {
  return echoes_of(model).coordinates(model.size());
}

std::int64_t group_of(const Grid& grid, std::int64_t cell) {
  std::int64_t group = 0;
  for (int axis = 0; const GridAxis& varied : grid.axes()) {
    if (!varied.is_start) {
      const std::int64_t run = grid.run_of(axis);
      group += cell / run % varied.values.size() * run;
    }
    ++axis;
  }
  return group;
}

Term group_of(const Grid& grid, TapeWriter& tape) {
  Term group = 0;
  for (int axis = 0; axis < std::ssize(grid.axes()); ++axis) {
    if (!grid.axes()[axis].is_start) {
      group = group + tape.index_on(axis) * static_cast<double>(grid.run_of(axis));
    }
  }
  return group;
}

double start_spread(const Model& model, CellValues& cells, int i) {
  std::vector<double> starts = cells.start(i).values;
  double width = Interval::of(starts).width();
  // On a logarithmic axis, the largest starts say nothing of the size of most.
  const double median = std::isfinite(width) && std::ranges::none_of(starts, kernel::is_nan<double>)
                            ? percentile_of(starts, 50)
                            : NAN;
  if (!std::isnan(median)) {
    std::ranges::for_each(starts, [&](double& start) { start = std::abs(start - median); });
    const double deviation = percentile_of(starts, 50);
    width = deviation > 0 ? std::min(width, 40 * deviation) : width;
  }
  const Variable& variable = model.variables[i];
  return variable.is_angle() ? std::min(width, std::ranges::max(cells(variable.circle).values))
                             : width;
}

std::vector<double> Attractor::centre() const {
  std::vector<double> mean(scale.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    mean[k % mean.size()] +=
        points[k] * static_cast<double>(mean.size()) / static_cast<double>(points.size());
  }
  return mean;
}

namespace {

/// States in units of their scales, in the form that nanoflann reads.
struct ScaledStates {
  std::vector<double> values;
  std::size_t variables;

  [[nodiscard]] std::size_t kdtree_get_point_count() const { return values.size() / variables; }
  [[nodiscard]] double kdtree_get_pt(std::size_t point, std::size_t i) const {
    return values[point * variables + i];
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

/// From each of the states to the nearest of the points.
std::vector<double> nearest_distances(const ScaledStates& states, const ScaledStates& points) {
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, ScaledStates>,
                                      ScaledStates, -1, std::size_t>
      tree(static_cast<int>(points.variables), points, {32});
#if NANOFLANN_VERSION < 0x140
  tree.buildIndex();
#endif
  std::vector<double> distances;
  for (std::size_t k = 0; k < states.values.size(); k += states.variables) {
    std::size_t point = 0;
    double square = INFINITY;
    tree.knnSearch(&states.values[k], 1, &point, &square);
    distances.push_back(std::sqrt(square));
  }
  return distances;
}

/// From about a quarter of the states to the nearest of the others, and a zero.
std::vector<double> gaps_within(const ScaledStates& states) {
  const std::size_t n = states.variables;
  ScaledStates held_back{{}, n};
  ScaledStates others = held_back;
  for (std::size_t k = 0; k < states.kdtree_get_point_count(); ++k) {
    append((k % 7 == 3 || k % 11 == 5 ? held_back : others).values,
           std::span(states.values).subspan(k * n, n));
  }
  std::vector<double> distances =
      held_back.values.empty() ? std::vector<double>() : nearest_distances(held_back, others);
  distances.push_back(0);
  return distances;
}

/// About a thousand of the states, with each angle as a point on its circle.
ScaledStates embedded(std::span<const double> states, const std::vector<double>& scale,
                      const Cylinder& cylinder) {
  const std::size_t n = scale.size();
  const std::size_t count = states.size() / n;
  ScaledStates all{{},
                   n + std::ranges::count_if(cylinder.circles, [](double c) { return c != 0; })};
  for (std::size_t k = 0; k < count; ++k) {
    // Every k-th state could miss some points of a cycle.
    const double chance = std::fmod(static_cast<double>(k * k) * 0.6180339887498949, 1.0);
    for (std::size_t i = 0; i < n && chance * static_cast<double>(count) < 1024; ++i) {
      const double x = states[k * n + i];
      if (const double radius =
              cylinder.circles.empty() ? 0 : cylinder.circles[i] / (2 * std::numbers::pi);
          radius != 0) {
        all.values.push_back(radius * kernel::cos(x / radius) / scale[i]);
        all.values.push_back(radius * kernel::sin(x / radius) / scale[i]);
      } else {
        all.values.push_back(x / scale[i]);
      }
    }
  }
  return all;
}

double width_of(const ScaledStates& states) {
  double width = 0;
  for (int i = 0, n = static_cast<int>(states.variables); i < n; ++i) {
    width = std::max(range_of(states.values, i, n).width(), width);
  }
  return width;
}

} // namespace

Interval range_of(std::span<const double> states, int i, int n) {
  Interval range;
  for (std::size_t k = i; k < states.size(); k += n) {
    range.add(states[k]);
  }
  return range;
}

/// The radius comes from cross-validation. About a quarter of the states are held back, and it is
/// 1.5 times the 98th percentile of their distances to the nearest of the others.
Attractor outline_of(std::span<const double> seen, const Cylinder& cylinder,
                     const std::vector<double>& least_scale, double least_radius) {
  const int n = static_cast<int>(least_scale.size());
  Attractor found;
  std::vector<double>& states = found.points = {seen.begin(), seen.end()};
  cylinder.gather(states);
  for (int i = 0; i < n; ++i) {
    found.scale.push_back(std::max(range_of(states, i, n).width(), least_scale[i]));
  }
  ScaledStates scaled{states, least_scale.size()};
  for (std::size_t k = 0; k < states.size(); ++k) {
    scaled.values[k] /= found.scale[k % n];
  }
  found.radius = std::max(1.5 * percentile_of(gaps_within(scaled), 98), least_radius);
  return found;
}

Separation separation_of(std::span<const double> first, std::span<const double> second,
                         const std::vector<double>& scale, const Cylinder& cylinder) {
  const ScaledStates a = embedded(first, scale, cylinder);
  const ScaledStates b = embedded(second, scale, cylinder);
  const auto most = [](std::vector<double> distances) {
    return percentile_of(std::move(distances), 90);
  };
  return {most(nearest_distances(a, b)), most(nearest_distances(b, a)),
          std::max(most(gaps_within(a)), most(gaps_within(b))), width_of(a), width_of(b)};
}

} // namespace shoal
