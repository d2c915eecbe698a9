// Sobol's indices from two samples A and B, and from A with one factor taken from B (Saltelli et
// al., Comput. Phys. Commun. 181 (2010) 259).
#pragma once

#include "kernels/reduce/estimate.hpp"

#include <span>
#include <vector>

namespace shoal {

/// Every draw is added once in each of three passes: for the mean, the indices and their errors.
class SobolIndices {
public:
  static constexpr int passes = 3;

  explicit SobolIndices(int factors) : first_(factors), total_(factors) {}

  /// `runs` holds f(A), f(B) and then f(A with factor i from B), `stride` apart. A draw of which
  /// any is not finite is left out. `noise` is the standard error of f(A).
  void add(int pass, const double* runs, std::size_t stride, double noise);

  [[nodiscard]] double draws() const { return count_; }
  [[nodiscard]] kernel::Estimate first(int factor) const { return estimate(first_[factor]); }
  [[nodiscard]] kernel::Estimate total(int factor) const { return estimate(total_[factor]); }
  /// The share of the variance that is the noise of the runs.
  [[nodiscard]] double noise_share() const { return noise_ / variance_; }

private:
  /// The sum of an estimator's terms, over that of the variance's.
  struct Ratio {
    double sum = 0;
    double squares = 0; ///< Of the residuals.
  };

  [[nodiscard]] kernel::Estimate estimate(const Ratio& ratio) const;

  double count_ = 0;
  double offset_ = 0; ///< The first value, so that a constant has no variance at all.
  double unit_ = 0;   ///< The greatest distance from that, so that no fourth power overflows.
  double sum_ = 0;
  double variance_ = 0;
  double noise_ = 0;
  std::vector<Ratio> first_;
  std::vector<Ratio> total_;
};

} // namespace shoal
