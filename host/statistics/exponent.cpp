#include "host/statistics/exponent.hpp"

#include "kernels/math/trigonometric.hpp"

#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace shoal {

Spread spread_of(std::span<const double> values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double squares = 0;
  for (const double value : values) {
    squares += (value - mean) * (value - mean);
  }
  return {mean, std::sqrt(squares / (count - 1))};
}

ExponentEstimator::ExponentEstimator(double duration) : duration_(duration) {
  for (int i = 0; i < width; ++i) {
    const double sine = kernel::sin((i + 0.5) * std::numbers::pi / width);
    weights_[i] = sine * sine;
  }
}

WindowRates ExponentEstimator::rises(const BlockMeans& means) const {
  WindowRates sums{};
  for (int w = 0; w < windows; ++w) {
    for (int i = 0; i < width; ++i) {
      sums[w] += weights_[i] * (means[w * hop + i + 1] - means[w * hop + i]);
    }
  }
  return sums;
}

void ExponentEstimator::set_times(const BlockMeans& times) {
  spans_ = rises(times);
}

Exponent ExponentEstimator::operator()(const BlockMeans& lengths) const {
  if (!std::isfinite(lengths.back())) {
    const double value = lengths.back() < 0 ? -INFINITY : NAN;
    return {value, lengths.back() < 0 ? 0 : value};
  }
  WindowRates slopes = rises(lengths);
  for (int w = 0; w < windows; ++w) {
    slopes[w] /= spans_[w];
  }
  // Hann windows that overlap by half have the correlation rho = 1/6. With c = 2 rho (n - 1)/n, the
  // variance of the mean of n windows is (1 + c)/n times that of one, and their sample variance is
  // too small by the factor 1 - c/(n - 1).
  constexpr double neighbours = 2.0 * (windows - 1) / windows / 6;
  constexpr double inflation = (1 + neighbours) / (1 - neighbours / (windows - 1));
  const Spread all = spread_of(slopes);
  const double scatter = all.deviation * std::sqrt(inflation / windows);
  // A rate that changes a length by less than a factor e in the whole run is as good as zero.
  const double resolution = 1 / duration_;
  return {all.mean, std::sqrt(scatter * scatter + resolution * resolution), slopes};
}

} // namespace shoal
