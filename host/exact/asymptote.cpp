#include "host/exact/asymptote.hpp"

#include "kernels/math/exponential.hpp"

#include <boost/math/quadrature/gauss_kronrod.hpp>

#include <numbers>

namespace shoal::exact {

namespace {

/// At the distances r, 2 r, 4 r and 8 r.
using Doublings = std::array<double, 4>;

/// The quantities that tend to constants where the coefficients are powers.
struct Slopes {
  Slopes(const Diffusion& diffusion, double boundary, double offset) {
    const std::vector points{boundary + offset, boundary + 2 * offset, boundary + 4 * offset,
                             boundary + 8 * offset};
    const Local local = diffusion.at(points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double r = points[k] - boundary;
      own[k] = r * local.own_slope[k];
      correction[k] = r * local.slope[k] - own[k];
      variance[k] = r * local.variance_slope[k] / local.variance[k];
    }
    log_variance = kernel::log(local.variance[0]);
  }

  Doublings own{};
  Doublings correction{};
  Doublings variance{};
  double log_variance;
};

/// Richardson's extrapolation to r = 0 of a parabola through three of the values.
double parabola_limit(const Doublings& f, int first = 0) {
  return (8 * f[first] - 6 * f[first + 1] + f[first + 2]) / 3;
}

/// Close to a boundary other than zero, rounding leaves 8 digits. A cubic through values farther
/// out has more, if the coefficients are smooth enough for the two to agree.
double limit_of(const Doublings& near, const Doublings& far) {
  const double rough = std::isfinite(near[2]) ? parabola_limit(near) : 2 * near[0] - near[1];
  const double fine = (8 * parabola_limit(far) - parabola_limit(far, 1)) / 7;
  const double limit = std::abs(fine - rough) < 2e-8 * std::abs(rough) ? fine : rough;
  const double halves = std::rint(2 * limit) / 2;
  return std::abs(limit - halves) < 1e-10 * std::abs(halves) ? halves : limit;
}

} // namespace

Asymptote::Asymptote(const Diffusion& diffusion, double boundary, double x)
    : reach(std::abs(x - boundary)) {
  const Slopes near(diffusion, boundary, x - boundary);
  const Slopes far = boundary == 0 ? near : Slopes(diffusion, boundary, 256 * (x - boundary));
  correction = limit_of(near.correction, far.correction);
  variance_power = limit_of(near.variance, far.variance);
  log_variance = near.log_variance;
  own = near.own[0];
  own_power = near.own[1] / own > 0 ? kernel::log(near.own[1] / own) / std::numbers::ln2 : 0;
  // A weak constant, such as mutation gives, may hide behind a term in r.
  const double constant = parabola_limit(near.own);
  if (std::abs(own_power) < 1e-4 ||
      (std::abs(constant) > 1e-6 * std::abs(own) &&
       std::abs(parabola_limit(near.own, 1) - constant) < 7e-5 * std::abs(constant))) {
    own = limit_of(near.own, far.own);
    own_power = 0;
  }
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
