// What `basins` measures of its finished labels: the shares of the starts, and the boundaries.
#pragma once

#include "host/io/sink.hpp"
#include "host/study/setup.hpp"

namespace shoal {

class Census {
public:
  /// Adds its datasets. `box` gives the side of the boxes of the entropy.
  Census(const Setup& setup, const Count& box, Layout& layout, const std::string& number_axis);

  [[nodiscard]] bool has_parameters() const { return !parameter_axes_.empty(); }

  /// `groups` and `branches` give those of each attractor, by its number.
  void count_shares(Sink& out, DatasetId labels, const std::vector<std::int64_t>& groups,
                    const std::vector<int>& branches) const;
  void measure_boundaries(Sink& out, DatasetId labels) const;

private:
  /// Of a cell's parameters, counted in row-major order over their axes.
  [[nodiscard]] std::int64_t set_of(std::int64_t cell) const;

  const Grid& grid_;
  std::vector<int> parameter_axes_;
  std::vector<int> start_axes_;
  std::int64_t sets_ = 1;
  int box_ = 0; ///< Zero unless the starts form a plane.
  DatasetId share_, share_error_, branch_, branch_share_, branch_error_, divergent_, undecided_;
  DatasetId entropy_, boundary_entropy_, exponent_, exponent_error_;
};

} // namespace shoal
