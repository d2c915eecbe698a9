// Which sets of parameters lie next to each other. A set is known by its group.
#pragma once

#include "host/run/grid.hpp"

namespace shoal {

class Neighbours {
public:
  struct Pair {
    std::int64_t group;
    std::int64_t other; ///< The higher, if the axis has an order.
    int axis;
  };

  /// An axis that sets one parameter is in the order of its values. Cases and draws of several have
  /// no order, and each is paired with those that are nearest.
  explicit Neighbours(const Grid& grid);

  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  /// The next in a direction of 1 or -1, if the axis has an order.
  [[nodiscard]] std::optional<std::int64_t> next(std::int64_t group, int axis, int direction) const;

private:
  const Grid& grid_;
  std::vector<std::vector<std::int64_t>>
      orders_; ///< The indices of each axis. Empty without an order.
  std::vector<Pair> pairs_;
};

} // namespace shoal
