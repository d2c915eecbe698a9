// `lyapunov` for a model with noise.
#pragma once

#include "host/study/analysis.hpp"

namespace shoal {

/// Those that every such result has.
struct NoisyDatasets {
  explicit NoisyDatasets(Layout& layout);

  DatasetId exponents, errors, dimension, regime, grounds, caution, failed;
};

/// Measures the first `count` exponents. One below `zero` has no sign, if that is positive.
std::unique_ptr<Analysis> noisy_lyapunov(Setup& setup, int count, double zero);

} // namespace shoal
