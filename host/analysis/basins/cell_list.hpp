#pragma once

#include <algorithm>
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

  template <class P>
  void fields(P& p) {
    p(runs);
  }
};

} // namespace shoal
