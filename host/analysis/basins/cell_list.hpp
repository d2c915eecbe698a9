#pragma once

#include "host/base/span.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace shoal {

/// An ascending list of cells. It holds runs of neighbours, so a whole grid takes no memory.
struct CellList {
  struct Run {
    std::int64_t end;   ///< The cell after its last.
    std::int64_t count; ///< Of the list's cells up to there.

    template <class P>
    void fields(P& p) {
      p(end, count);
    }
  };
  std::vector<Run> runs;

  [[nodiscard]] std::int64_t length() const { return runs.empty() ? 0 : runs.back().count; }

  void add(std::int64_t cell) {
    const Run longer{cell + 1, length() + 1};
    (!runs.empty() && runs.back().end == cell ? runs.back() : runs.emplace_back()) = longer;
  }

  std::int64_t operator[](std::int64_t index) const {
    const Run& run = *std::ranges::upper_bound(runs, index, {}, &Run::count);
    return run.end - run.count + index;
  }

  /// Some consecutive entries.
  [[nodiscard]] std::vector<std::int64_t> list(Span entries) const {
    std::vector<std::int64_t> cells;
    cells.reserve(entries.count);
    auto run = std::ranges::upper_bound(runs, entries.first, {}, &Run::count);
    for (std::int64_t k = entries.first; k < entries.end(); ++k) {
      run += k == run->count ? 1 : 0;
      cells.push_back(run->end - run->count + k);
    }
    return cells;
  }

  /// Up to `count` of the cells, evenly spaced, and in their order.
  [[nodiscard]] std::vector<std::int64_t> spread(std::int64_t count) const {
    count = std::min(count, length());
    std::vector<std::int64_t> cells;
    for (std::int64_t k = 0; k < count; ++k) {
      // The golden ratio keeps them off any one column of the grid.
      const std::int64_t first = k * length() / count;
      const std::int64_t next = (k + 1) * length() / count;
      const auto room = static_cast<double>(next - first);
      const double share = std::fmod(static_cast<double>(k + 1) * 0.6180339887498949, 1.0);
      cells.push_back((*this)[first + static_cast<std::int64_t>(room * share)]);
    }
    return cells;
  }

  /// `taken` is in order.
  [[nodiscard]] CellList without(const std::vector<std::int64_t>& taken) const {
    CellList rest;
    for (std::int64_t k = 0; k < length(); ++k) {
      if (const std::int64_t cell = (*this)[k]; !std::ranges::binary_search(taken, cell)) {
        rest.add(cell);
      }
    }
    return rest;
  }

  template <class P>
  void fields(P& p) {
    p(runs);
  }
};

} // namespace shoal
