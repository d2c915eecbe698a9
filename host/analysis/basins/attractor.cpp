#include "host/analysis/basins/attractor.hpp"

#include "host/base/append.hpp"

#include <nanoflann.hpp>

#include <algorithm>
#include <cmath>

namespace shoal {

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

std::vector<double> Attractor::centre() const {
  std::vector<double> mean(scale.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    mean[k % mean.size()] +=
        points[k] * static_cast<double>(mean.size()) / static_cast<double>(points.size());
  }
  return mean;
}

struct Cloud::Tree {
  /// In the form that nanoflann reads.
  struct Points {
    std::vector<double> scaled;
    std::size_t variables;
    [[nodiscard]] std::size_t kdtree_get_point_count() const { return scaled.size() / variables; }
    [[nodiscard]] double kdtree_get_pt(std::size_t point, std::size_t i) const {
      return scaled[point * variables + i];
    }
    template <class Box>
    bool kdtree_get_bbox(Box& /*box*/) const {
      return false;
    }
  };

  /// A search that looks only within a radius, and ends at the first point there.
  struct AnyWithin {
    using DistanceType = double;
    using IndexType = std::size_t;
    double square;
    bool found = false;

    [[nodiscard]] double worstDist() const { return square; }
    [[nodiscard]] bool full() const { return true; }
    [[nodiscard]] std::size_t size() const { return found ? 1 : 0; }
    void sort() {}
    bool addPoint(double /*square*/, std::size_t /*point*/) {
      found = true;
      return false;
    }
  };

  template <class Search>
  void search(const double* state, const std::vector<double>& scale, Search& results) const {
    std::array<double, max_variables> scaled; // NOLINT(cppcoreguidelines-pro-type-member-init)
    std::transform(state, state + scale.size(), scale.begin(), scaled.begin(), std::divides());
    index.findNeighbors(results, scaled.data(), {});
  }

  explicit Tree(Points given)
      : points(std::move(given)), index(static_cast<int>(points.variables), points, {16}) {
#if NANOFLANN_VERSION < 0x150
    index.buildIndex();
#endif
  }

  Points points;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Points>, Points, -1,
                                      std::size_t>
      index;
};

Cloud::Cloud(Attractor attractor)
    : attractor_(std::move(attractor)), low_(attractor_.scale.size(), INFINITY),
      high_(low_.size(), -INFINITY) {
  Tree::Points points{attractor_.points, low_.size()};
  for (std::size_t k = 0; k < points.scaled.size(); ++k) {
    const std::size_t i = k % low_.size();
    low_[i] = std::min(low_[i], points.scaled[k] - attractor_.radius * attractor_.scale[i]);
    high_[i] = std::max(high_[i], points.scaled[k] + attractor_.radius * attractor_.scale[i]);
    points.scaled[k] /= attractor_.scale[i];
  }
  tree_ = std::make_shared<Tree>(std::move(points));
}

double Cloud::distance(const double* state) const {
  std::size_t point = 0;
  double square = INFINITY;
  nanoflann::KNNResultSet<double> nearest(1);
  nearest.init(&point, &square);
  tree_->search(state, attractor_.scale, nearest);
  return nearest.size() > 0 ? std::sqrt(square) : INFINITY;
}

bool Cloud::holds(const double* state) const {
  for (std::size_t i = 0; i < low_.size(); ++i) {
    if (!(state[i] >= low_[i] && state[i] <= high_[i])) {
      return false;
    }
  }
  Tree::AnyWithin near{attractor_.radius * attractor_.radius};
  tree_->search(state, attractor_.scale, near);
  return near.found;
}

double Cloud::share_held(std::span<const double> states) const {
  const std::size_t count = states.size() / low_.size();
  const std::size_t stride = count > 256 ? count / 128 | 1U : 1;
  double held = 0;
  double tried = 0;
  for (std::size_t k = 0; k < count; k += stride, ++tried) {
    held += holds(&states[k * low_.size()]) ? 1 : 0;
  }
  return held / tried;
}

Exponent transverse_of(std::span<const Exponent> exponents) {
  const auto found =
      std::ranges::find_if(exponents, [](const Exponent& e) { return e.value < -3 * e.error; });
  return found == exponents.end() ? exponents.back() : *found;
}

namespace {

Exponent transverse_of(const Attractor& attractor) {
  std::vector<Exponent> exponents(attractor.exponents.size());
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    exponents[k].value = attractor.exponents[k];
    exponents[k].error = attractor.errors[k];
  }
  return shoal::transverse_of(exponents);
}

/// Cycles that lie close together differ in their exponents. The margin is wide, since an error
/// that is too small must not split one cycle into two.
bool is_other_cycle(const Attractor& known, const Exponent& transverse) {
  if (known.regime != Regime::periodic) {
    return false;
  }
  const Exponent own = transverse_of(known);
  const double gap = std::abs(own.value - transverse.value);
  return std::isfinite(gap) &&
         gap > 10 * (own.error + transverse.error) + 0.1 * std::abs(own.value);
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
Attractor outline_of(std::span<const double> states, const std::vector<double>& least_scale,
                     double least_radius) {
  const int n = static_cast<int>(least_scale.size());
  Attractor found;
  for (int i = 0; i < n; ++i) {
    found.scale.push_back(std::max(range_of(states, i, n).width(), least_scale[i]));
  }
  std::vector<double> held_back;
  for (std::size_t k = 0; k < states.size(); k += n) {
    append(k / n % 7 == 3 || k / n % 11 == 5 ? held_back : found.points, states.subspan(k, n));
  }
  const Cloud cloud(found);
  std::vector<double> distances{0};
  for (std::size_t k = 0; k < held_back.size(); k += n) {
    distances.push_back(cloud.distance(&held_back[k]));
  }
  std::ranges::sort(distances);
  found.radius = std::max(1.5 * distances[(distances.size() - 1) * 98 / 100], least_radius);
  found.points.assign(states.begin(), states.end());
  return found;
}

Catalogue::Catalogue(const std::vector<Attractor>& known) {
  for (const Attractor& attractor : known) {
    insert(attractor);
  }
}

void Catalogue::insert(Attractor attractor) {
  std::vector<int>& group = groups_[attractor.group];
  group.push_back(size());
  clouds_.emplace_back(std::move(attractor));
  std::ranges::stable_sort(group, {}, [&](int index) { return (*this)[index].radius; });
}

const std::vector<int>& Catalogue::members(std::int64_t group) const {
  static const std::vector<int> none;
  const auto found = groups_.find(group);
  return found == groups_.end() ? none : found->second;
}

int Catalogue::recognise(std::int64_t group, const double* state) const {
  for (const int index : members(group)) {
    if (clouds_[index].holds(state)) {
      return index;
    }
  }
  return -1;
}

int Catalogue::match(std::int64_t group, Regime regime, std::span<const double> states,
                     const Exponent& transverse) const {
  int best = -1;
  double nearest = 4; // In radii. The samples of a cycle leave some gaps wider than one.
  for (const int index : members(group)) {
    const Cloud& cloud = clouds_[index];
    const Regime kind = cloud.attractor().regime;
    if (regime <= Regime::periodic && kind == regime) {
      if (is_other_cycle(cloud.attractor(), transverse)) {
        continue;
      }
      const double distance = cloud.distance(states.data()) / cloud.attractor().radius;
      best = distance < nearest ? index : best;
      nearest = std::min(distance, nearest);
    } else if (regime > Regime::periodic && kind > Regime::periodic &&
               cloud.share_held(states) >= 0.9) {
      return index;
    }
  }
  return best;
}

bool Catalogue::add(const Attractor& attractor) {
  const bool is_new = find(attractor) < 0;
  if (is_new) {
    insert(attractor);
  }
  return is_new;
}

int Catalogue::find(const Attractor& attractor) const {
  const auto latest = [](const Attractor& of) {
    return std::span(of.points).last((of.points.size() / of.scale.size() + 3) / 4 *
                                     of.scale.size());
  };
  const Cloud fresh(attractor);
  for (const int index : members(attractor.group)) {
    const Cloud& known = clouds_[index];
    // Only the last quarter of the points is compared, since earlier ones may be transient. Sets of
    // different regimes are one only if each lies within the other, because a small cycle can lie
    // within the radius of a chaotic set.
    const bool is_within = known.share_held(latest(attractor)) > 0.5;
    const bool is_around = fresh.share_held(latest(known.attractor())) > 0.5;
    const bool is_same = known.attractor().regime == attractor.regime ? is_within || is_around
                                                                      : is_within && is_around;
    if (is_same &&
        !(attractor.regime == Regime::periodic &&
          is_other_cycle(known.attractor(), transverse_of(attractor))) &&
        (known.attractor().attracts || !attractor.attracts)) {
      return index;
    }
  }
  return -1;
}

std::vector<int> Catalogue::order() const {
  std::vector<int> order;
  for (const auto& [group, entries] : groups_) {
    // Centres are compared on a grid of about 1 % of the scale, so that rounding cannot change the
    // order of two that share a coordinate. The odd constants keep round values off its lines.
    std::vector<double> unit(entries.empty() ? 0 : (*this)[entries[0]].scale.size());
    for (const int index : entries) {
      std::ranges::transform(unit, (*this)[index].scale, unit.begin(),
                             [](double a, double b) { return std::max(a, b); });
    }
    std::multimap<std::vector<double>, int> sorted;
    for (const int index : entries) {
      std::vector<double> key = (*this)[index].centre();
      std::ranges::transform(key, unit, key.begin(), [](double x, double size) {
        return std::floor(x / size * 97.3 + 0.37);
      });
      key.insert(key.begin(), static_cast<double>((*this)[index].regime));
      if ((*this)[index].attracts) {
        sorted.emplace(key, index);
      }
    }
    for (const auto& [key, index] : sorted) {
      order.push_back(index);
    }
  }
  return order;
}

} // namespace shoal
