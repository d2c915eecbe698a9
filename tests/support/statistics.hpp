#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

namespace shoal::test {

/// Statistical tests allow this many standard errors. With their fixed seeds they never flicker.
inline constexpr double sigmas = 4;
/// Kolmogorov and Smirnov's statistic exceeds this once in a thousand.
inline constexpr double kolmogorov_limit = 1.95;

inline double normal_cdf(double z) {
  return std::erfc(-z / std::sqrt(2.0)) / 2;
}

/// The largest distance between the sample's distribution and `cdf`, times the root of its size.
inline double kolmogorov(std::vector<double> sample, const std::function<double(double)>& cdf) {
  std::ranges::sort(sample);
  const auto n = static_cast<double>(sample.size());
  double largest = 0;
  for (double rank = 0; const double value : sample) {
    largest = std::max({largest, cdf(value) - rank / n, (rank + 1) / n - cdf(value)});
    ++rank;
  }
  return largest * std::sqrt(n);
}

/// The first passage of a Wiener process with this drift over a distance.
inline double inverse_gaussian_cdf(double t, double distance, double drift, double noise) {
  const double spread = noise * std::sqrt(t);
  return normal_cdf((drift * t - distance) / spread) +
         std::exp(2 * drift * distance / (noise * noise)) *
             normal_cdf(-(drift * t + distance) / spread);
}

/// dX = a X dt + s X dW, with W itself beside it.
inline std::string geometric_motion(const std::string& calculus, bool with_w = false) {
  return "calculus = '" + calculus + "'\n[parameters]\na = 0.3\ns = 0.5\n[state]\nX = 1\n" +
         (with_w ? "W = 0\n" : "") + "[equations]\nX = 'a*X'\n" + (with_w ? "W = 0\n" : "") +
         "[noise]\nX = { w = 's*X' }\n" + (with_w ? "W = { w = 1 }\n" : "");
}

inline std::vector<double> without_nan(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

} // namespace shoal::test
