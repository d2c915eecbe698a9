#include "host/analysis/basins/neighbours.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace shoal {
namespace {

using IndexPairs = std::set<std::pair<std::int64_t, std::int64_t>>;

std::vector<std::int64_t> indices_by_value(const Sequence& values) {
  const std::vector<double> all = values.list();
  std::vector<std::int64_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::int64_t index) { return all[index]; });
  return order;
}

/// The values of each parameter that an axis sets.
std::vector<Sequence> parameters_on(const GridAxis& axis) {
  std::vector<Sequence> parameters(axis.kind == GridAxis::varied && !axis.is_start ? 1 : 0,
                                   axis.values);
  for (const Factor& factor : axis.factors) {
    parameters.insert(parameters.end(), factor.is_start ? 0 : 1, factor.values);
  }
  return parameters;
}

/// Each row with its nearest few, and with the nearest of the earlier ones, so that all are
/// connected. Distances are between ranks, which have no units.
IndexPairs nearest_rows(const std::vector<Sequence>& parameters) {
  constexpr std::int64_t few = 6;
  const std::int64_t rows = parameters[0].size();
  std::vector<std::vector<double>> squares(rows, std::vector<double>(rows));
  for (const Sequence& parameter : parameters) {
    std::vector<double> ranks = parameter.list();
    std::vector<double> sorted = ranks;
    std::ranges::sort(sorted);
    for (double& rank : ranks) {
      rank = static_cast<double>(std::ranges::lower_bound(sorted, rank) - sorted.begin());
    }
    for (std::int64_t k = 0; k < rows * rows; ++k) {
      const double gap = ranks[k / rows] - ranks[k % rows];
      squares[k / rows][k % rows] += gap * gap;
    }
  }
  IndexPairs pairs;
  for (std::int64_t row = 0; row < rows; ++row) {
    std::vector<std::int64_t> order = indices_by_value(squares[row]);
    std::erase(order, row);
    bool has_earlier = row == 0;
    for (std::int64_t k = 0; k < rows - 1; ++k) {
      if (k < few || (order[k] < row && !has_earlier)) {
        pairs.insert(std::minmax(row, order[k]));
        has_earlier = has_earlier || order[k] < row;
      }
    }
  }
  return pairs;
}

} // namespace

Neighbours::Neighbours(const Grid& grid) : grid_(grid) {
  std::vector<std::int64_t> groups{0};
  for (int axis = 0; axis < std::ssize(grid.axes()); ++axis) {
    const GridAxis& own = grid.axes()[axis];
    for (const std::int64_t group : std::exchange(groups, {})) {
      for (std::int64_t index = 0; index < (own.is_start ? 1 : own.values.size()); ++index) {
        groups.push_back(group + index * grid.run_of(axis));
      }
    }
  }
  for (int axis = 0; axis < std::ssize(grid.axes()); ++axis) {
    const std::vector<Sequence> parameters = parameters_on(grid.axes()[axis]);
    const auto& order = orders_.emplace_back(
        parameters.size() == 1 ? indices_by_value(parameters[0]) : std::vector<std::int64_t>());
    IndexPairs pairs = parameters.size() > 1 ? nearest_rows(parameters) : IndexPairs();
    for (std::size_t k = 1; k < order.size(); ++k) {
      pairs.insert({order[k - 1], order[k]});
    }
    const std::int64_t run = grid.run_of(axis);
    for (const std::int64_t group : groups) {
      for (const auto& [first, second] :
           group / run % grid.axes()[axis].values.size() == 0 ? pairs : IndexPairs()) {
        pairs_.push_back({group + first * run, group + second * run, axis});
      }
    }
  }
}

std::optional<std::int64_t> Neighbours::next(std::int64_t group, int axis, int direction) const {
  const std::vector<std::int64_t>& order = orders_[axis];
  const std::int64_t run = grid_.run_of(axis);
  const std::int64_t index = group / run % grid_.axes()[axis].values.size();
  const std::int64_t place = std::ranges::find(order, index) - order.begin() + direction;
  return place < 0 || place >= std::ssize(order)
             ? std::nullopt
             : std::optional(group + (order[place] - index) * run);
}

} // namespace shoal
