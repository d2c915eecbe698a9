#include "host/statistics/periodogram.hpp"

#include "kernels/math/trigonometric.hpp"

#include <bit>
#include <numbers>

namespace shoal {

Periodogram::Periodogram(const Sequence& times)
    : samples_(times.size()),
      padded_(static_cast<std::int64_t>(std::bit_ceil<std::uint64_t>(2 * samples_ - 2))),
      gap_((times.back() - times.front()) / static_cast<double>(samples_ - 1)) {}

Sequence Periodogram::angular_frequencies() const {
  return {padded_ / 2 + 1, [length = static_cast<double>(padded_) * gap_](std::int64_t k) {
            return 2 * std::numbers::pi * static_cast<double>(k) / length;
          }};
}

Sequence Periodogram::lags() const {
  return {samples_ / 2 + 1, [gap = gap_](std::int64_t k) { return static_cast<double>(k) * gap; }};
}

std::vector<double> Periodogram::table() const {
  std::vector<double> table(first_weight() + samples_);
  for (std::int64_t k = 0; 2 * k < first_place(); ++k) {
    const double angle =
        2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(padded_);
    table[2 * k] = kernel::cos(angle);
    table[2 * k + 1] = -kernel::sin(angle);
  }
  double* places = &table[first_place()];
  for (std::int64_t k = 1; k < padded_; ++k) {
    places[k] = (places[k / 2] + static_cast<double>(k % 2 * padded_)) / 2;
  }
  for (std::int64_t i = 0; i < samples_; ++i) {
    const double sine = kernel::sin(std::numbers::pi * (static_cast<double>(i) + 0.5) /
                                    static_cast<double>(samples_));
    table[first_weight() + i] = sine * sine;
  }
  return table;
}

} // namespace shoal
