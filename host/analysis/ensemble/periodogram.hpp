// The power spectrum and autocorrelation of evenly sampled paths.
#pragma once

#include "host/io/layout.hpp"
#include "host/run/harvest.hpp"

namespace shoal {

class Periodogram {
public:
  explicit Periodogram(const Sequence& times);

  void declare(Layout& layout) const;
  /// The sums for one variable: of paths, of the power and its square, and of the plain power.
  [[nodiscard]] std::int64_t sums_size() const { return 1 + 3 * frequencies(); }
  /// Adds the paths in `series`, one after the other and with their mean removed, that are finite.
  void add(std::span<const double> series, double* sums) const;
  /// Appends one cell's datasets, from the sums of all its variables.
  void close(std::span<const double> sums, Harvest& cells) const;

private:
  [[nodiscard]] std::int64_t frequencies() const { return padded_ / 2 + 1; }

  std::int64_t samples_;
  std::int64_t padded_; ///< To twice the length, or the lags would wrap around.
  double gap_;
  Sequence window_;
};

} // namespace shoal
