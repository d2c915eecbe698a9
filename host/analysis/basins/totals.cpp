#include "host/analysis/basins/totals.hpp"

#include <cmath>
#include <utility>

namespace shoal {
namespace {

/// Each has its group, regime, whether it attracts, its radius and the length of its points; then
/// its scale, exponents, errors and points.
std::vector<Attractor> attractors_from(std::span<const double> array, int variables) {
  const auto take = [&](std::size_t count) {
    if (count > array.size()) {
      throw std::runtime_error("the checkpoint's attractors do not fit the model");
    }
    const std::span taken = std::exchange(array, array.subspan(count)).first(count);
    return std::vector(taken.begin(), taken.end());
  };
  std::vector<Attractor> all;
  while (!array.empty()) {
    const std::vector<double> head = take(5);
    all.push_back({std::llround(head[0]), static_cast<Regime>(head[1]), head[2] != 0, head[3],
                   take(variables), take(variables), take(variables),
                   take(static_cast<std::size_t>(head[4]))});
  }
  return all;
}

CellList cells_from(const std::vector<double>& array) {
  CellList list;
  for (std::size_t k = 0; k + 1 < array.size(); k += 2) {
    list.runs.push_back({std::llround(array[k]), std::llround(array[k + 1])});
  }
  return list;
}

} // namespace

BasinTotals BasinTotals::migrate(NamedArrays arrays, int variables) {
  return {attractors_from(arrays["known"], variables),
          std::ssize(arrays["news"]),
          std::ranges::count(arrays["news"], 1),
          static_cast<int>(arrays["barren"].size()),
          cells_from(arrays["to do"]),
          cells_from(arrays["unplaced"]),
          {arrays["scouts"].begin(), arrays["scouts"].end()},
          arrays["scout ends"]};
}

} // namespace shoal
