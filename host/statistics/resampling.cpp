#include "host/statistics/resampling.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {

std::vector<Offspring> resample(std::span<const double> progress, std::span<const double> weights,
                                const std::function<double()>& uniform) {
  std::vector<std::pair<double, int>> order;
  for (int k = 0; k < std::ssize(weights); ++k) {
    if (weights[k] > 0) {
      order.emplace_back(std::isnan(progress[k]) ? INFINITY : -progress[k], k);
    }
  }
  if (order.empty()) {
    return {};
  }
  std::ranges::sort(order);
  std::vector<double> ahead;
  ahead.reserve(order.size());
  for (const auto& [behind, k] : order) {
    ahead.push_back((ahead.empty() ? 0 : ahead.back()) + weights[k]);
  }
  // Let W be the weight of a path and of all ahead of it. The paths up to W get 4 + c ln(W/W_first)
  // copies in all, with c such that the total stays the same. W_first is at least 1e-280 of the
  // total, to keep weights from underflowing.
  constexpr int per_bin = 4;
  const auto count = static_cast<double>(weights.size());
  const double first = kernel::log(std::max(ahead.front(), ahead.back() * 1e-280));
  const double depth = kernel::log(ahead.back()) - first;
  const double per_unit = (count - per_bin) / std::max(depth, 1e-9);

  std::vector<Offspring> children;
  for (std::size_t begin = 0, end = 0; begin < order.size(); begin = end) {
    // A bin ends at the first path for which that number exceeds the copies made so far. Within it,
    // the copies have equal weights and are drawn by systematic resampling.
    const double goal =
        kernel::exp(first + static_cast<double>(children.size()) / per_unit) * (1 - 1e-12);
    end = std::min<std::size_t>(
        std::lower_bound(ahead.begin() + std::ptrdiff_t(begin), ahead.end(), goal) - ahead.begin() +
            1,
        order.size());
    double earned = std::floor(per_bin + (kernel::log(ahead[end - 1]) - first) * per_unit + 0.5);
    if (earned >= count || end == order.size()) {
      earned = count;
      end = order.size();
    }
    const int copies = std::max(static_cast<int>(earned) - static_cast<int>(children.size()), 1);
    double mass = 0;
    for (std::size_t k = begin; k < end; ++k) {
      mass += weights[order[k].second];
    }
    const double each = mass / copies;
    double next = uniform() * each;
    for (std::size_t k = begin, left = copies; left > 0; --left, next += each) {
      while (k + 1 < end && next >= weights[order[k].second]) {
        next -= weights[order[k++].second];
      }
      children.push_back({order[k].second, each});
    }
  }
  return children;
}

} // namespace shoal
