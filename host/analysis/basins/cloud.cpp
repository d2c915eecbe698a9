#include "host/analysis/basins/cloud.hpp"

#include "host/base/append.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace shoal {
namespace {

/// In units of the scales. A cycle of a map repeats its few points, which need not be searched
/// twice.
std::vector<double> distinct_points(const Attractor& attractor) {
  const std::size_t n = attractor.scale.size();
  const std::span last = std::span(attractor.points).last(n);
  std::vector<double> scaled;
  bool is_repeat = false;
  for (std::size_t k = 0; k < attractor.points.size(); k += n) {
    const bool is_last = std::ranges::equal(last, std::span(attractor.points).subspan(k, n));
    for (std::size_t i = 0; i < n; ++i) {
      scaled.push_back(attractor.points[k + i] / attractor.scale[i]);
    }
    if (is_last && std::exchange(is_repeat, true) && attractor.regime <= Regime::periodic) {
      break;
    }
  }
  return scaled;
}

void choose_axes(const std::vector<Interval>& ranges, kernel::CloudEntry& entry) {
  std::vector<int> axes(ranges.size());
  std::iota(axes.begin(), axes.end(), 0);
  std::ranges::stable_sort(axes, std::greater(), [&](int i) { return ranges[i].width(); });
  for (const int i : axes) {
    if (entry.axis_count < kernel::CloudEntry::most_axes && ranges[i].width() > entry.radius) {
      entry.axes[entry.axis_count++] = i;
    }
  }
}

/// Sorts the points into their buckets, by counting.
void add_buckets(const std::vector<double>& points, int n, Cloud::Index& index) {
  const kernel::CloudEntry& entry = index.entry;
  const std::size_t first_start = index.values.size();
  const std::size_t first_point = first_start + entry.bucket_count + 1;
  index.values.resize(first_point + points.size());
  const kernel::CloudView view(entry, index.values.data(), n);
  std::vector<std::int64_t> buckets;
  std::vector<std::int64_t> next(entry.bucket_count + 1);
  for (std::size_t k = 0; k < points.size(); k += n) {
    std::array<kernel::i64, kernel::CloudEntry::most_axes> box{};
    for (int axis = 0; axis < entry.axis_count; ++axis) {
      box.at(axis) = view.box(axis, points[k + entry.axes[axis]]);
    }
    ++next[buckets.emplace_back(view.bucket(box[0], box[1], box[2])) + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::ranges::copy(next, &index.values[first_start]);
  for (std::size_t k = 0; k < buckets.size(); ++k) {
    std::copy_n(&points[k * n], n, &index.values[first_point + next[buckets[k]]++ * n]);
  }
}

} // namespace

const Cloud::Index& Cloud::index() const {
  if (index_) {
    return *index_;
  }
  const int n = static_cast<int>(attractor_.scale.size());
  const std::vector<double> points = distinct_points(attractor_);
  Index& index = index_.emplace(Index{{}, cylinder_.circles});
  index.entry.has_angles = !cylinder_.leads.empty();
  index.values.insert(index.values.end(), cylinder_.leads.begin(), cylinder_.leads.end());
  append(index.values, attractor_.scale);
  index.entry.radius = attractor_.radius;
  index.entry.bucket_count = static_cast<std::int64_t>(std::bit_ceil(points.size() / n));
  std::vector<Interval> ranges;
  for (int i = 0; i < n; ++i) {
    index.values.push_back(ranges.emplace_back(range_of(points, i, n)).low);
  }
  for (const Interval& range : ranges) {
    index.values.push_back(range.high);
  }
  choose_axes(ranges, index.entry);
  add_buckets(points, n, index);
  return index;
}

kernel::CloudView Cloud::view() const {
  return {index().entry, index().values.data(), static_cast<int>(attractor_.scale.size())};
}

bool Cloud::is_near(const double* state, int radii) const {
  return std::isfinite(view().nearest_square({state}, radii, radii * attractor_.radius));
}

double Cloud::share_held(std::span<const double> states) const {
  const std::size_t n = attractor_.scale.size();
  const std::size_t count = states.size() / n;
  const std::size_t stride = count > 256 ? count / 128 | 1U : 1;
  double held = 0;
  double tried = 0;
  for (std::size_t k = 0; k < count; k += stride, ++tried) {
    held += holds(&states[k * n]) ? 1 : 0;
  }
  return held / tried;
}

bool has_left_its_start(const Attractor& set, const Cylinder& cylinder) {
  const std::size_t n = set.scale.size();
  const std::size_t count = set.points.size() / n;
  const std::span points(set.points);
  return count >= 1024 &&
         Cloud(outline_of(points.last(count / 2 * n), cylinder, set.scale, 0.02), cylinder)
                 .share_held(points.first(count / 16 * n)) < 0.25;
}

} // namespace shoal
