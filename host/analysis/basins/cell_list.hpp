// An ascending list of cells in a harvest's array. It takes two numbers for each run of neighbours,
// the cell after the run and the count so far, so that a whole grid of them takes no memory.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace shoal::cell_list {

inline std::int64_t length(std::span<const double> list) {
  return list.empty() ? 0 : static_cast<std::int64_t>(list.back());
}

inline void add(std::vector<double>& list, std::int64_t cell) {
  const auto count = static_cast<double>(length(list) + 1);
  if (!list.empty() && list[list.size() - 2] == static_cast<double>(cell)) {
    list.resize(list.size() - 2);
  }
  list.insert(list.end(), {static_cast<double>(cell + 1), count});
}

inline std::int64_t at(std::span<const double> list, std::int64_t index) {
  std::size_t run = 0;
  for (std::size_t end = list.size() / 2; end - run > 1;) {
    const std::size_t middle = (run + end) / 2;
    (list[2 * middle - 1] <= static_cast<double>(index) ? run : end) = middle;
  }
  return static_cast<std::int64_t>(list[2 * run] - list[2 * run + 1]) + index;
}

} // namespace shoal::cell_list
