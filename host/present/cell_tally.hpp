// The cells that a warning is about.
#pragma once

#include "host/base/text.hpp"
#include "host/present/view.hpp"

namespace shoal {

struct CellTally {
  std::int64_t count = 0;
  std::int64_t first = 0;
  std::int64_t last = -1;

  /// Cells come in ascending order, and one may come several times.
  void add(std::int64_t cell) {
    first = count == 0 ? cell : first;
    count += cell != last ? 1 : 0;
    last = cell;
  }

  /// "3 cells (the first at r = 2, K = 1)".
  [[nodiscard]] std::string text(const ResultFile& result) const {
    const View view(result, {});
    std::vector<std::string> place;
    std::int64_t run = result.cells();
    for (const std::string& axis : result.grid_axes()) {
      const std::int64_t size = result.info(axis).size();
      run /= size;
      place.push_back(view.label(axis, first / run % size));
    }
    return count_of(count, "cell") +
           (place.empty() ? "" : (count > 1 ? " (the first at " : " (") + join(place) + ")");
  }
};

} // namespace shoal
