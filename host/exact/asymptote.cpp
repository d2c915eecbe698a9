#include "host/exact/asymptote.hpp"

#include "kernels/math/exponential.hpp"

#include <boost/math/quadrature/gauss_kronrod.hpp>

namespace shoal::exact {

Asymptote::Asymptote(const Diffusion& diffusion, double boundary, double x)
    : reach(std::abs(x - boundary)) {
  const std::vector points{x, x + (x - boundary)};
  const Local local = diffusion.at(points);
  const auto own_at = [&](int k) { return (points[k] - boundary) * local.own_slope[k]; };
  own = own_at(0);
  own_power = own_at(1) / own > 0 ? kernel::log(own_at(1) / own) /
                                        kernel::log((points[1] - boundary) / (x - boundary))
                                  : 0;
  // What tends to a constant does so linearly in r, and the two points give its limit.
  const auto limit = [](const auto& at) { return 2 * at(0) - at(1); };
  correction = limit([&](int k) { return (points[k] - boundary) * local.slope[k] - own_at(k); });
  variance_power = limit(
      [&](int k) { return (points[k] - boundary) * local.variance_slope[k] / local.variance[k]; });
  if (std::abs(own_power) < 1e-4) {
    own = limit(own_at);
    own_power = 0;
  }
  log_variance = kernel::log(local.variance[0]);
}

double Asymptote::steepness(double depth) const {
  return own * kernel::exp(-own_power * depth) + correction;
}

/// With w = 1/|a| and ' = d/dr, the backward equations expand in the noise b as
/// T' = w + b w w'/2 and V' = b w^3 + (5 b w' + b' w) b w^3/2.
Delay drift_time(const Diffusion& diffusion, double boundary, double x, double farthest) {
  const double inwards = x > boundary ? 1 : -1;
  const auto rates = [&](double log_reach) {
    const double r = kernel::exp(log_reach);
    const std::vector points{boundary + inwards * r, boundary + inwards * r * 0.999,
                             boundary + inwards * r * 1.001};
    const Local local = diffusion.at(points);
    const auto slowness = [&](int k) { return 2 / std::abs(local.slope[k] * local.variance[k]); };
    const double w = slowness(0);
    const double w_slope = (slowness(2) - slowness(1)) / std::abs(points[2] - points[1]);
    const double b = local.variance[0];
    const double b_slope = inwards * local.variance_slope[0];
    return Delay{r * w * (1 + b * w_slope / 2),
                 r * b * w * w * w * (1 + (5 * b * w_slope + b_slope * w) / 2)};
  };
  const double low = kernel::log(std::abs(farthest - boundary));
  const double high = kernel::log(std::abs(x - boundary));
  const auto total = [&](double Delay::*part) {
    const auto rate = [&](double log_reach) { return rates(log_reach).*part; };
    const double tail = rate(low) > 0 ? rate(low) / kernel::log(rate(low + 1) / rate(low)) : 0;
    return tail +
           boost::math::quadrature::gauss_kronrod<double, 15>::integrate(rate, low, high, 20, 1e-8);
  };
  return {total(&Delay::mean), total(&Delay::variance)};
}

} // namespace shoal::exact
