#include "host/statistics/periodogram.hpp"

#include "kernels/math/trigonometric.hpp"

#include <unsupported/Eigen/FFT>

#include <algorithm>
#include <bit>
#include <numbers>

namespace shoal {

using Transform = Eigen::FFT<double>;

Periodogram::Periodogram(const Sequence& times)
    : samples_(times.size()),
      padded_(static_cast<std::int64_t>(std::bit_ceil<std::uint64_t>(2 * samples_ - 2))),
      gap_((times.back() - times.front()) / static_cast<double>(samples_ - 1)) {
  // Hann's window sin^2, whose mean square is 3/8. It is scaled so that the power is the Fourier
  // transform of the autocovariance.
  window_ = {samples_, [n = static_cast<double>(samples_), gap = gap_](std::int64_t i) {
               const double sine =
                   kernel::sin(std::numbers::pi * (static_cast<double>(i) + 0.5) / n);
               return sine * sine * std::sqrt(gap / (0.375 * n));
             }};
}

Sequence Periodogram::angular_frequencies() const {
  return {frequencies(), [length = static_cast<double>(padded_) * gap_](std::int64_t k) {
            return 2 * std::numbers::pi * static_cast<double>(k) / length;
          }};
}

Sequence Periodogram::lags() const {
  return {samples_ / 2 + 1, [gap = gap_](std::int64_t k) { return static_cast<double>(k) * gap; }};
}

void Periodogram::add(std::span<const double> series, double* sums) const {
  Transform fft({}, Transform::HalfSpectrum);
  const std::vector<double> window = window_.list();
  std::vector<double> padded(padded_);
  std::vector<std::complex<double>> waves;
  const auto power = [&](std::int64_t k) {
    return waves[k].real() * waves[k].real() + waves[k].imag() * waves[k].imag();
  };
  for (; !series.empty(); series = series.subspan(samples_)) {
    if (!std::isfinite(series[samples_ - 1])) {
      continue;
    }
    sums[0] += 1;
    std::transform(window.begin(), window.end(), series.begin(), padded.begin(), std::multiplies());
    fft.fwd(waves, padded);
    for (std::int64_t k = 0; k < frequencies(); ++k) {
      sums[1 + 3 * k] += power(k);
      sums[2 + 3 * k] += power(k) * power(k);
    }
    std::copy_n(series.begin(), samples_, padded.begin());
    fft.fwd(waves, padded);
    for (std::int64_t k = 0; k < frequencies(); ++k) {
      sums[3 + 3 * k] += power(k);
    }
  }
}

Periodogram::Spectra Periodogram::spectra(std::span<const double> sums) const {
  Spectra result;
  const std::int64_t variables = std::ssize(sums) / sums_size();
  std::vector<std::vector<std::complex<double>>> plain(variables);
  for (std::int64_t k = 0; k < frequencies(); ++k) {
    for (std::int64_t i = 0; i < variables; ++i) {
      const double* own = &sums[i * sums_size()];
      const double mean = own[1 + 3 * k] / own[0];
      result.power.push_back(mean);
      result.power_error.push_back(
          std::sqrt(std::max(own[2 + 3 * k] / own[0] - mean * mean, 0.0) / (own[0] - 1)));
      plain[i].emplace_back(own[3 + 3 * k]);
    }
  }
  Transform fft({}, Transform::HalfSpectrum);
  std::vector<std::vector<double>> products(variables);
  for (std::int64_t i = 0; i < variables; ++i) {
    fft.inv(products[i], plain[i]);
  }
  for (std::int64_t lag = 0; lag <= samples_ / 2; ++lag) {
    for (const std::vector<double>& sum : products) {
      result.autocorrelation.push_back(sum[lag] / sum[0] * static_cast<double>(samples_) /
                                       static_cast<double>(samples_ - lag));
    }
  }
  return result;
}

} // namespace shoal
