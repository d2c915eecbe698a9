#pragma once

#include "host/io/plot/colours.hpp"

#include <algorithm>

namespace shoal {

/// Counts as a density over `paths`. The range leaves out the empty and the stretched outer bins.
inline plot::Panel histogram_panel(const std::string& label, const std::vector<double>& counts,
                                   const std::vector<double>& edges, double paths) {
  plot::Panel panel{.title = "", .x = {label}, .y = {.label = "density", .low = 0}};
  plot::Series bars{.kind = plot::Series::band, .colour = plot::sky, .label = "paths"};
  const double least = std::ranges::max(counts) * 2e-4;
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    const double width = edges[bin + 1] - edges[bin];
    bars.x.insert(bars.x.end(), {edges[bin], edges[bin + 1]});
    bars.upper.insert(bars.upper.end(), 2, counts[bin] / paths / width);
    if (counts[bin] > least && (counts.size() < 3 || width < 1.5 * (edges[2] - edges[1]))) {
      panel.x.low = std::fmin(panel.x.low, edges[bin]);
      panel.x.high = edges[bin + 1];
    }
  }
  bars.y.resize(bars.x.size());
  panel.series.push_back(std::move(bars));
  return panel;
}

} // namespace shoal
