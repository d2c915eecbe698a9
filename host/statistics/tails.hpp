// Whether a sample's tail is so heavy that the standard errors of its moments mean nothing.
#pragma once

#include <span>

namespace shoal {

/// What a result keeps of a sample.
struct TailSample {
  double count;
  double mean;
  double deviation;
  double kurtosis; ///< With a Gaussian's 3.
  double least;    ///< These two may lie somewhat beyond the sample.
  double most;
  std::span<const double> quantiles; ///< At quantile_levels.
};

/// The lowest moment whose error cannot be trusted. Nor can those of the higher ones.
enum class Untrusted { mean, variance, skewness, none };

/// `samples` is the number of samples that are judged together, since the more there are, the
/// further the most extreme of them lies out by chance.
Untrusted untrusted_moments(const TailSample& sample, double samples);

} // namespace shoal
