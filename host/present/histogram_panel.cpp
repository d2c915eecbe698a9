#include "host/present/histogram_panel.hpp"

#include "host/io/plot/colours.hpp"

#include <algorithm>

namespace shoal {
namespace {

struct Bar {
  double left;
  double right;
  double height;
  bool is_shown; ///< Whether the axis must hold it.
};

bool is_worth_showing(const Histogram& histogram, std::size_t bin) {
  const std::vector<double>& edges = histogram.edges;
  return histogram.counts[bin] > std::ranges::max(histogram.counts) * 2e-4 &&
         (histogram.counts.size() < 3 || edges[bin + 1] - edges[bin] < 1.5 * (edges[2] - edges[1]));
}

std::vector<Bar> density_bars(const Histogram& histogram) {
  std::vector<Bar> bars;
  for (std::size_t bin = 0; bin < histogram.counts.size(); ++bin) {
    const double left = histogram.edges[bin];
    const double right = histogram.edges[bin + 1];
    bars.push_back({left, right, histogram.counts[bin] / histogram.paths / (right - left),
                    is_worth_showing(histogram, bin)});
  }
  return bars;
}

/// Each count is shared among the values offset + k step in its bin, of which bins hold unequal
/// numbers. None if a bin with a count holds no such value.
std::vector<Bar> lattice_bars(const Histogram& histogram, double step, double offset) {
  const double width = histogram.edges.back() - histogram.edges.front();
  std::vector<Bar> bars;
  for (std::size_t bin = 0; bin < histogram.counts.size(); ++bin) {
    const double count = histogram.counts[bin];
    const auto place = [&](std::size_t edge) { return (histogram.edges[edge] - offset) / step; };
    double first = std::ceil(place(bin));
    double last = bin + 1 == histogram.counts.size() ? std::floor(place(bin + 1))
                                                     : std::ceil(place(bin + 1)) - 1;
    if (last < first && count > 0) { // Rounding may have moved a value on an edge.
      first = last = std::round((place(bin) + place(bin + 1)) / 2);
      if (first < place(bin) - 1e-9 * width || first > place(bin + 1) + 1e-9 * width) {
        return {};
      }
    }
    if (first <= last) {
      const double reach = width < 40 * step ? 0.4 : step / 2;
      bars.push_back({offset + step * first - reach, offset + step * last + reach,
                      count / histogram.paths / (last - first + 1),
                      is_worth_showing(histogram, bin)});
    }
  }
  return bars;
}

/// A walk of steps of one reaches only the even or the odd numbers at any time. Of the three
/// lattices, the right one gives the smoothest outline.
std::vector<Bar> whole_number_bars(const Histogram& histogram) {
  std::vector<Bar> best = density_bars(histogram);
  double least = INFINITY;
  for (const auto& [step, offset] : {std::pair(1.0, 0.0), {2.0, 0.0}, {2.0, 1.0}}) {
    const std::vector<Bar> bars = lattice_bars(histogram, step, offset);
    double variation = bars.empty() ? INFINITY : 0;
    for (std::size_t k = 1; k < bars.size(); ++k) {
      variation += std::abs(bars[k].height - bars[k - 1].height) / step;
    }
    if (variation < 0.8 * least) {
      least = variation;
      best = bars;
    }
  }
  return best;
}

} // namespace

plot::Panel histogram_panel(const std::string& label, const Histogram& histogram) {
  const bool is_whole = histogram.is_whole;
  plot::Panel panel{
      .title = "", .x = {label}, .y = {.label = is_whole ? "probability" : "density", .low = 0}};
  plot::Series series{.kind = plot::Series::band, .colour = plot::sky, .label = "paths"};
  for (const Bar& bar : is_whole ? whole_number_bars(histogram) : density_bars(histogram)) {
    if (!series.x.empty() && series.x.back() < bar.left) {
      series.x.insert(series.x.end(), {series.x.back(), bar.left});
      series.upper.insert(series.upper.end(), 2, 0);
    }
    series.x.insert(series.x.end(), {bar.left, bar.right});
    series.upper.insert(series.upper.end(), 2, bar.height);
    if (bar.is_shown) {
      panel.x.low = std::fmin(panel.x.low, bar.left - (is_whole ? 0.4 : 0));
      panel.x.high = bar.right + (is_whole ? 0.4 : 0);
    }
  }
  series.y.resize(series.x.size());
  panel.series.push_back(std::move(series));
  return panel;
}

} // namespace shoal
