#include "host/statistics/tails.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// The share of a sum of powers from which one value dominates it. The sum then rests on about ten
/// values, and the error that comes from it is itself uncertain by a sixth or more.
constexpr double dominant_share = 0.1;
/// Exponential tails pass for heavy ones in one result of e^7 = 1,100 at the most.
constexpr double least_surprise = 7;

/// -ln p, where p is the chance that an exponential tail puts one of n values this far beyond a
/// quantile. A share `beyond` of the values lies beyond that quantile, and five times as many
/// beyond the one that is `gap` further in, so the tail's scale is gap/ln 5. That estimate rests on
/// the m values between the two, which turns exp(-t) into (1 + t/m)^-m.
double surprise(double distance, double gap, double beyond, double n) {
  if (distance <= 0) {
    return 0;
  }
  const double m = 4 * beyond * n;
  return m * std::log1p(distance * std::log(5.0) / (gap * m)) - std::log(std::max(beyond * n, 1.0));
}

} // namespace

Untrusted untrusted_moments(const TailSample& sample, double samples) {
  const double n = sample.count;
  // Below 20 values, none lies beyond the 95 % quantile. A spread of a few units of the last place
  // is only rounding.
  if (n < 20 || !std::isfinite(sample.kurtosis) ||
      sample.deviation <= 1e-14 * std::abs(sample.mean)) {
    return Untrusted::none;
  }
  const double fourth_powers = n * sample.kurtosis;
  // The wider tail sets the scale for both, so that a short one with a few stragglers passes.
  const std::span<const double> q = sample.quantiles;
  const double outer_gap = std::max(q[1] - q[0], q[6] - q[5]);
  const double inner_gap = std::max(q[2] - q[1], q[5] - q[4]);
  double largest = 0; // In deviations from the mean, on a side whose tail is heavy.
  for (const int side : {-1, 1}) {
    const auto quantile = [&](int k) { return side * q[3 + side * k]; };
    const double z =
        std::min(side * ((side > 0 ? sample.most : sample.least) - sample.mean) / sample.deviation,
                 std::sqrt(std::sqrt(fourth_powers)));
    const double extreme = side * sample.mean + z * sample.deviation;
    // The 75 % and 95 % quantiles serve where the paths are too few for the 99 % one. A gamma tail
    // is steeper there than further out, by up to a factor of 2 for shapes above 0.2.
    const double outer = surprise(extreme - quantile(3), outer_gap, 0.01, n);
    const double inner = surprise(extreme - quantile(2), 2 * inner_gap, 0.05, n);
    if (std::max(n >= 100 ? outer : 0, inner) > least_surprise + std::log(samples)) {
      largest = std::max(largest, z);
    }
  }
  // The errors rest on the sums of z^2, z^4 and, from the skewness on, z^6 and z^8. The share of
  // the largest value grows with the power: where it is 1 % for z^4, it is of the order of 10 % for
  // z^6.
  const double square = largest * largest;
  const double share = square * square / fourth_powers;
  return square / n > dominant_share               ? Untrusted::mean
         : share > dominant_share                  ? Untrusted::variance
         : share > dominant_share * dominant_share ? Untrusted::skewness
                                                   : Untrusted::none;
}

} // namespace shoal
