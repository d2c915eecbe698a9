#include "host/statistics/boundaries.hpp"

#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace shoal {
namespace {

/// The slope of log2(count) against the level, with the error that the residuals give.
kernel::Estimate fit_power(const std::vector<double>& counts) {
  const auto levels = static_cast<double>(counts.size());
  double mean = 0;
  double along = 0;
  double spread = 0;
  double x = -(levels - 1) / 2;
  for (const double count : counts) {
    mean += kernel::log(count) / levels;
    along += x * kernel::log(count);
    spread += x * x;
    ++x;
  }
  double squares = 0;
  x = -(levels - 1) / 2;
  for (const double count : counts) {
    const double residual = kernel::log(count) - mean - along / spread * x++;
    squares += residual * residual;
  }
  return {along / spread / std::numbers::ln2,
          std::sqrt(squares / (levels - 2) / spread) / std::numbers::ln2};
}

} // namespace

BoundaryCensus::BoundaryCensus(std::int64_t rows, std::int64_t columns, int box)
    : rows_(rows), columns_(columns), box_(box) {
  // The power holds at short distances alone, and a fit with an error takes three.
  const std::int64_t side = std::min(rows, columns);
  levels_ = side >= 512 ? 5 : side >= 256 ? 4 : side >= 12 ? 3 : 0;
  recent_.resize(std::max(box, (1 << levels_) / 2 + 1));
  split_pairs_.assign(std::size_t{strips} * strips, std::vector<double>(levels_));
}

void BoundaryCensus::add_row(std::vector<Label> row) {
  recent_[++current_ % recent_.size()] = std::move(row);
  for (int level = 0; level < levels_; ++level) {
    count_pairs(level);
  }
  if ((current_ + 1) % box_ == 0) {
    count_boxes();
  }
}

/// The pairs of all levels have the same centres, so the edges of the plane favour none.
void BoundaryCensus::count_pairs(int level) {
  const std::int64_t distance = std::int64_t{1} << level;
  const std::int64_t margin = (std::int64_t{1} << levels_) / 4;
  const auto count = [&](Label a, Label b, std::int64_t y, std::int64_t x) {
    if (a != b && a != unknown && b != unknown) {
      ++split_pairs_[y * strips / rows_ * strips + x * strips / columns_][level];
    }
  };
  const Label* own = row(current_).data();
  const std::int64_t after = distance / 2;
  const std::int64_t before = distance - after;
  for (std::int64_t x = margin; x < columns_ - margin; ++x) {
    count(own[x - before], own[x + after], current_, x);
  }
  if (const std::int64_t y = current_ - after; y >= margin && y < rows_ - margin) {
    const Label* earlier = row(current_ - distance).data();
    for (std::int64_t x = 0; x < columns_; ++x) {
      count(own[x], earlier[x], y, x);
    }
  }
}

void BoundaryCensus::count_boxes() {
  std::vector<Label> labels;
  for (std::int64_t left = 0; left + box_ <= columns_; left += box_) {
    labels.clear();
    for (std::int64_t y = current_ + 1 - box_; y <= current_; ++y) {
      labels.insert(labels.end(), row(y).begin() + left, row(y).begin() + left + box_);
    }
    std::erase(labels, unknown);
    boxes_ += labels.empty() ? 0 : 1;
    if (std::ranges::adjacent_find(labels, std::not_equal_to()) == labels.end()) {
      continue;
    }
    ++boundary_boxes_;
    std::ranges::sort(labels);
    for (auto first = labels.begin(); first != labels.end();) {
      const auto end = std::upper_bound(first, labels.end(), *first);
      const double share = static_cast<double>(end - first) / static_cast<double>(labels.size());
      entropy_ -= share * kernel::log(share);
      first = end;
    }
  }
}

/// The error joins the fit's own, which shows a bend, to a jackknife over the blocks.
kernel::Estimate BoundaryCensus::uncertainty_exponent() const {
  std::vector<double> all(levels_);
  for (const std::vector<double>& block : split_pairs_) {
    std::ranges::transform(all, block, all.begin(), std::plus());
  }
  if (all.empty() || std::ranges::min(all) == 0) {
    return {};
  }
  const kernel::Estimate fit = fit_power(all);
  double variance = fit.error * fit.error;
  for (std::vector<double> rest : split_pairs_) {
    std::ranges::transform(all, rest, rest.begin(), std::minus());
    // A boundary that lies within one block says nothing of its exponent.
    const double change = std::ranges::min(rest) > 0 ? fit_power(rest).value - fit.value : 1;
    variance += change * change;
  }
  return {fit.value, std::sqrt(variance)};
}

} // namespace shoal
