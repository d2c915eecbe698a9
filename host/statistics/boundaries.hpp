// How intricate the boundaries between basins are, over a plane of starts.
#pragma once

#include "kernels/reduce/estimate.hpp"

#include <cstdint>
#include <vector>

namespace shoal {

/// Takes the plane row by row, and keeps only the last few.
class BoundaryCensus {
public:
  using Label = std::int16_t;
  /// A start with this label is passed over.
  static constexpr Label unknown = INT16_MIN;

  /// A box has `box` by `box` starts.
  BoundaryCensus(std::int64_t rows, std::int64_t columns, int box);

  void add_row(std::vector<Label> row);

  /// The mean over all boxes of -sum p ln p, for the shares p of the basins in a box (Daza et al.,
  /// Sci. Rep. 6 (2016) 31416),
  [[nodiscard]] double basin_entropy() const { return entropy_ / boxes_; }
  /// and over those that hold more than one basin.
  [[nodiscard]] double boundary_entropy() const { return entropy_ / boundary_boxes_; }

  /// The power of their distance by which pairs of starts end apart (Grebogi et al., Phys. Lett. A
  /// 99 (1983) 415).
  [[nodiscard]] kernel::Estimate uncertainty_exponent() const;

private:
  static constexpr int strips = 8; ///< Along each side. The error comes from their blocks.

  [[nodiscard]] const std::vector<Label>& row(std::int64_t index) const {
    return recent_[index % recent_.size()];
  }
  void count_pairs(int level);
  void count_boxes();

  std::int64_t rows_;
  std::int64_t columns_;
  int box_;
  int levels_ = 0; ///< Pairs lie 1, 2, 4, ... starts apart.
  std::int64_t current_ = -1;
  std::vector<std::vector<Label>> recent_;
  std::vector<std::vector<double>> split_pairs_; ///< By block and level.
  double boxes_ = 0;
  double boundary_boxes_ = 0;
  double entropy_ = 0;
};

} // namespace shoal
