// `lyapunov` for a model with both noise and delays.
#pragma once

#include "host/study/analysis.hpp"

namespace shoal {

/// It gives the first `count` exponents. For `zero`, see kernel::Evidence.
std::unique_ptr<Analysis> noisy_delayed_lyapunov(Setup& setup, int count, double zero);

} // namespace shoal
