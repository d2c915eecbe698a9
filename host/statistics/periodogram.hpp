// The axes and the tables of kernel::Periodogram.
#pragma once

#include "host/base/sequence.hpp"

namespace shoal {

class Periodogram {
public:
  explicit Periodogram(const Sequence& times);

  [[nodiscard]] Sequence angular_frequencies() const;
  [[nodiscard]] Sequence lags() const;

  [[nodiscard]] std::int64_t padded() const { return padded_; }
  /// Hann's window sin^2 has the mean square 3/8.
  [[nodiscard]] double scale() const { return gap_ / (0.375 * static_cast<double>(samples_)); }
  /// Three quarters of the roots of unity, the places of the frequencies, and the window.
  [[nodiscard]] std::vector<double> table() const;
  [[nodiscard]] std::int64_t first_place() const { return 3 * padded_ / 2; }
  [[nodiscard]] std::int64_t first_weight() const { return first_place() + padded_; }

private:
  std::int64_t samples_;
  std::int64_t padded_;
  double gap_;
};

} // namespace shoal
