// An exponent and its error, from the block means of a logarithmic length.
#pragma once

#include "kernels/observers/lyapunov.hpp"

#include <array>

namespace shoal {

using BlockMeans = std::array<double, kernel::Lyapunov::blocks>;

struct Exponent {
  double value = 0;
  double scatter = 0;     ///< The standard error among the windows.
  double error = 0;       ///< The same, and at least what the observed time can resolve.
  double latest = 0;      ///< The value in the last window alone.
  bool broke_off = false; ///< Whether the last window is unlike all before it.
};

class ExponentEstimator {
public:
  /// `times` are the blocks' mean times; `duration` is the whole observed time.
  ExponentEstimator(const BlockMeans& times, double duration);

  /// Averages the slope in overlapping Hann windows. Their smooth ends remove the error of order
  /// 1/T that a cycle's swings leave in a plain average, and their spread gives the error.
  [[nodiscard]] Exponent operator()(const BlockMeans& lengths) const;

private:
  static constexpr int width = 8;
  static constexpr int hop = width / 2;
  static constexpr int windows = (kernel::Lyapunov::blocks - 1 - width) / hop + 1;

  std::array<std::array<double, width>, windows> weights_{};
  double duration_;
};

} // namespace shoal
