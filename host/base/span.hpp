#pragma once

#include <algorithm>
#include <cstdint>

namespace shoal {

/// `count` consecutive rows, cells or trajectories.
struct Span {
  std::int64_t first = 0;
  std::int64_t count = 0;

  [[nodiscard]] std::int64_t end() const { return first + count; }
};

/// Visits 0 to `total` in spans of at most `size`, so that memory need not follow the total.
template <class Visit>
void for_each_block(std::int64_t total, std::int64_t size, Visit visit) {
  for (std::int64_t first = 0; first < total; first += size) {
    visit(Span{first, std::min(size, total - first)});
  }
}

} // namespace shoal
