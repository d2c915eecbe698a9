// The power spectrum and autocorrelation of evenly sampled paths.
#pragma once

#include "host/base/sequence.hpp"

#include <span>

namespace shoal {

class Periodogram {
public:
  explicit Periodogram(const Sequence& times);

  [[nodiscard]] Sequence angular_frequencies() const;
  [[nodiscard]] Sequence lags() const;
  /// The sums for one variable: of paths, of the power and its square, and of the plain power.
  [[nodiscard]] std::int64_t sums_size() const { return 1 + 3 * frequencies(); }
  /// Adds the paths in `series`, one after the other and with their mean removed, that are finite.
  void add(std::span<const double> series, double* sums) const;

  /// By frequency or lag, and then by variable.
  struct Spectra {
    std::vector<double> power;
    std::vector<double> power_error;
    std::vector<double> autocorrelation;
  };
  /// From the sums of one variable after the other.
  [[nodiscard]] Spectra spectra(std::span<const double> sums) const;

private:
  [[nodiscard]] std::int64_t frequencies() const { return padded_ / 2 + 1; }

  std::int64_t samples_;
  std::int64_t padded_; ///< To twice the length, or the lags would wrap around.
  double gap_;
  Sequence window_;
};

} // namespace shoal
