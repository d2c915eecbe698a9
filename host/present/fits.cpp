#include "host/present/fits.hpp"

#include "host/base/interval.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

/// A Gaussian in x, or in its logarithm.
struct BellCurve {
  double centre;
  double width;
  bool is_of_logarithm;

  [[nodiscard]] double score(double x) const {
    return ((is_of_logarithm ? std::log(std::max(x, 0.0)) : x) - centre) / width;
  }
  [[nodiscard]] double cumulative(double x) const {
    return std::erfc(-score(x) / std::numbers::sqrt2) / 2;
  }
  [[nodiscard]] double density(double x) const {
    const double bell =
        std::exp(-score(x) * score(x) / 2) / width / std::sqrt(2 * std::numbers::pi);
    return !is_of_logarithm ? bell : x > 0 ? bell / x : 0;
  }

  /// Kolmogorov's test at the level 1 %, which forgives a distance of 0.01 since no eye sees it.
  /// Besides, no single bar may stand out, as that of extinct paths does.
  [[nodiscard]] bool fits(const Histogram& histogram) const {
    const double tallest = std::ranges::max(histogram.counts);
    double sum = 0;
    for (std::size_t bin = 0; bin < histogram.counts.size(); ++bin) {
      const double upto = cumulative(histogram.edges[bin + 1]);
      const double expected = histogram.paths * (upto - cumulative(histogram.edges[bin]));
      sum += histogram.counts[bin] / histogram.paths;
      if (!(std::abs(sum - upto) < std::max(1.63 / std::sqrt(histogram.paths), 0.01)) ||
          std::abs(histogram.counts[bin] - expected) >
              4 * std::sqrt(expected + 1) + 0.03 * tallest) {
        return false;
      }
    }
    return true;
  }
};

} // namespace

std::optional<plot::Series> fitted_density(const Histogram& histogram, const SampleShape& shape,
                                           const std::vector<double>& x) {
  // A lognormal has variance/mean^2 = exp(width^2) - 1. The moments of a wide one are too noisy,
  // and its quartiles serve, which lie 1.349 widths apart in the logarithm.
  const double square = std::log1p(shape.variance / shape.mean / shape.mean);
  const auto [lower, median, upper] = shape.quartiles;
  std::vector<BellCurve> curves{{shape.mean, std::sqrt(shape.variance), false}};
  if (shape.leans_right) {
    curves.insert(curves.begin(),
                  square < 0.25
                      ? BellCurve{std::log(shape.mean) - square / 2, std::sqrt(square), true}
                      : BellCurve{std::log(median), std::log(upper / lower) / 1.349, true});
  }
  for (const BellCurve& curve : curves) {
    if (curve.width > 0 && curve.fits(histogram)) {
      plot::Series series{curve.is_of_logarithm ? plot::Series::dashes : plot::Series::line,
                          x,
                          x,
                          {},
                          curve.is_of_logarithm ? plot::wine : plot::vermilion,
                          curve.is_of_logarithm ? "lognormal fit" : "Gaussian fit",
                          1.1,
                          plot::Series::theory,
                          3};
      std::ranges::transform(x, series.y.begin(), [&](double at) { return curve.density(at); });
      return series;
    }
  }
  return std::nullopt;
}

bool is_constant_within(const std::vector<double>& values, const std::vector<double>& errors) {
  Interval lows;
  Interval highs;
  for (std::size_t k = 0; k < values.size(); ++k) {
    lows.add(values[k] - 4 * errors[k]);
    highs.add(values[k] + 4 * errors[k]);
  }
  return lows.high < highs.low;
}

void show_power_law(plot::Panel& panel, const std::vector<double>& x,
                    const std::vector<double>& values, const std::vector<double>& errors) {
  const Interval across = Interval::of(x);
  const Interval up = Interval::of(values);
  if (!(across.low > 0 && up.low > 0 && across.high > 30 * across.low && up.high > 30 * up.low)) {
    return;
  }
  panel.x.logarithmic = panel.y.logarithmic = true;
  // Least squares in the logarithms.
  const auto count = static_cast<double>(x.size());
  double mean_x = 0;
  double mean_y = 0;
  for (std::size_t k = 0; k < x.size(); ++k) {
    mean_x += std::log(x[k]) / count;
    mean_y += std::log(values[k]) / count;
  }
  double products = 0;
  double squares = 0;
  for (std::size_t k = 0; k < x.size(); ++k) {
    products += (std::log(x[k]) - mean_x) * (std::log(values[k]) - mean_y);
    squares += (std::log(x[k]) - mean_x) * (std::log(x[k]) - mean_x);
  }
  const double slope = products / squares;
  const auto law = [&](double at) { return std::exp(mean_y + slope * (std::log(at) - mean_x)); };
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (x.size() < 4 || !(std::abs(values[k] - law(x[k])) < 4 * errors[k] + 0.02 * values[k])) {
      return;
    }
  }
  panel.series.push_back({plot::Series::dashes,
                          {across.low, across.high},
                          {law(across.low), law(across.high)},
                          {},
                          plot::black,
                          "power law, exponent " + plot::typeset(slope, 3),
                          0.9,
                          plot::Series::theory});
}

} // namespace shoal
