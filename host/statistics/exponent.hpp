// An exponent and its error, from the block means of a logarithmic length.
#pragma once

#include "kernels/observers/growth_records.hpp"

#include <array>
#include <span>

namespace shoal {

using BlockMeans = std::array<double, kernel::LyapunovRows::blocks>;

inline constexpr int window_count = 7;
using WindowRates = std::array<double, window_count>;

struct Exponent {
  double value = 0;
  double error = 0; ///< The windows' standard error, and at least what the run can resolve.
  WindowRates windows{};
};

struct Spread {
  double mean;
  double deviation;
};

Spread spread_of(std::span<const double> values);

class ExponentEstimator {
public:
  explicit ExponentEstimator(double duration);

  /// Takes up the blocks' mean times.
  void set_times(const BlockMeans& times);

  /// Averages the slope in overlapping Hann windows. Their smooth ends remove the error of order
  /// 1/T that a cycle's swings leave in a plain average, and their spread gives the error.
  [[nodiscard]] Exponent operator()(const BlockMeans& lengths) const;

private:
  [[nodiscard]] WindowRates rises(const BlockMeans& means) const;

  static constexpr int width = 8;
  static constexpr int hop = width / 2;
  static constexpr int windows = window_count;
  static_assert((windows - 1) * hop + width + 1 == kernel::LyapunovRows::blocks);

  std::array<double, width> weights_{};
  WindowRates spans_{};
  double duration_;
};

} // namespace shoal
