#pragma once

#include "kernels/reduce/distribution.hpp"

#include <vector>

namespace shoal {

inline const std::vector<double> quantile_levels = [] {
  std::vector<double> levels(kernel::quantile_count);
  for (int k = 0; double& level : levels) {
    level = kernel::quantile_level(k++);
  }
  return levels;
}();

} // namespace shoal
