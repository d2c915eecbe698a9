// What delay equations are known to do, without shoal.
#pragma once

#include "tests/support/models.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <numbers>

namespace shoal::test {

/// x' = -a x(t - tau), from x = 1.
inline const std::string linear_delay =
    flow("x = 1", "x = '-a*delay(x, tau)'", "[parameters]\na = 1\ntau = 1");

/// Its solution by the method of steps, which is a polynomial between multiples of the lag.
inline double linear_solution(double a, double tau, double time) {
  long double sum = 1;
  for (int k = 1; k < 60 && time > (k - 1) * tau; ++k) {
    sum +=
        std::pow(-a * (time - (k - 1) * static_cast<long double>(tau)), k) / std::tgamma(k + 1.0L);
  }
  return static_cast<double>(sum);
}

/// Its characteristic roots W_k(-a tau)/tau, the rightmost first, by Newton's method on Lambert's
/// W.
inline std::vector<std::complex<double>> linear_roots(double a, double tau, int count) {
  using Complex = std::complex<double>;
  const Complex z = -a * tau;
  const bool is_small = std::abs(a * tau) < std::exp(-1.0);
  std::vector<Complex> roots;
  for (int k = -count; k < count; ++k) {
    const Complex branch = std::log(z) + Complex(0, 2 * std::numbers::pi * k);
    Complex w = branch - std::log(branch);
    if (is_small && k == 0) {
      w = 0;
    } else if (is_small && k == -1 && a > 0) {
      w = std::log(a * tau) - std::log(-std::log(a * tau));
    } else if (a > 0 && a * tau < 3 && (k == 0 || k == -1)) {
      w = Complex(-0.3, k == 0 ? 1.3 : -1.3);
    }
    for (int round = 0; round < 100; ++round) {
      w -= (w - z * std::exp(-w)) / (w + 1.0);
    }
    roots.push_back(w / tau);
  }
  std::ranges::sort(roots, std::greater(), [](Complex root) { return root.real(); });
  roots.resize(count);
  return roots;
}

/// x(time) for x' = rate(t, x, past) with a constant history, by Heun's method and straight lines
/// between 200,000 steps. That is good to about 1e-8.
inline double by_small_steps(
    const std::function<double(double, double, const std::function<double(double)>&)>& rate,
    double start, double time) {
  constexpr int steps = 200'000;
  const double h = time / steps;
  std::vector<double> x{start};
  const auto past = [&](double then) {
    const double place = std::max(then / h, 0.0);
    const std::size_t k = std::min(static_cast<std::size_t>(place), x.size() - 1);
    return x[k] + (place - static_cast<double>(k)) * (x[std::min(k + 1, x.size() - 1)] - x[k]);
  };
  for (int k = 0; k < steps; ++k) {
    const double first = rate(k * h, x[k], past);
    x.push_back(x[k] + h * first);
    x.back() = x[k] + h / 2 * (first + rate((k + 1) * h, x.back(), past));
  }
  return x.back();
}

} // namespace shoal::test
