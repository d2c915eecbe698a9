#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal {

struct Histogram {
  std::vector<double> counts;
  std::vector<double> edges;
  double paths;
  bool is_whole = false; ///< Whether the values are whole numbers.
};

/// Counts as a density or, for whole numbers, as the share of each. The range leaves out the empty
/// and the stretched outer bins.
plot::Panel histogram_panel(const std::string& label, const Histogram& histogram);

} // namespace shoal
