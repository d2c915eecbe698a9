#include "host/statistics/sobol_indices.hpp"

#include <cmath>

namespace shoal {

void SobolIndices::add(int pass, const double* runs, std::size_t stride, double noise) {
  for (std::size_t run = 0; run < first_.size() + 2; ++run) {
    if (!std::isfinite(runs[run * stride])) {
      return;
    }
  }
  if (pass == 0) {
    offset_ = count_++ == 0 ? runs[0] : offset_;
    sum_ += ((runs[0] - offset_) + (runs[stride] - offset_)) / 2;
    unit_ = std::max({std::abs(runs[0] - offset_), std::abs(runs[stride] - offset_), unit_});
    return;
  }
  const double a = ((runs[0] - offset_) - sum_ / count_) / unit_;
  const double b = ((runs[stride] - offset_) - sum_ / count_) / unit_;
  const double variance = (a * a + b * b) / 2;
  const auto add_term = [&](Ratio& ratio, double term) {
    if (pass == 1) {
      ratio.sum += term;
    } else {
      const double residual = term - ratio.sum / variance_ * variance;
      ratio.squares += residual * residual;
    }
  };
  variance_ += pass == 1 ? variance : 0;
  noise_ += pass == 1 ? noise / unit_ * (noise / unit_) : 0;
  for (std::size_t i = 0; i < first_.size(); ++i) {
    const double change = (runs[(i + 2) * stride] - runs[0]) / unit_;
    add_term(first_[i], b * change);          // Saltelli's estimator,
    add_term(total_[i], change * change / 2); // and Jansen's.
  }
}

/// The error is that of a ratio of means over independent draws, by the delta method.
kernel::Estimate SobolIndices::estimate(const Ratio& ratio) const {
  return count_ > 1 && variance_ > 0
             ? kernel::Estimate{ratio.sum / variance_,
                                std::sqrt(ratio.squares * count_ / (count_ - 1)) / variance_}
             : kernel::Estimate{};
}

} // namespace shoal
