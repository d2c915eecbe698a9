// Random numbers that a model draws for itself, on one lane. Each is a pure function of its
// arguments, so it needs no state and has the same bits wherever it is computed.
#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// One step of SplitMix64 (Steele, Lea and Flood, 2014), with a number added to its state.
SHOAL_INLINE u64 stirred(u64 state, double number) {
  u64 z = state + to_bits(number + 0.0) + 0x9e3779b97f4a7c15; // The sum turns -0 into 0.
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

/// Uniform between 0 and 1, without either, and independent for any two lists of arguments.
SHOAL_CALLED double hashed_uniform(double key, double stream, double index) {
  if (is_nan(key) || is_nan(stream) || is_nan(index)) {
    return not_a_number<double>();
  }
  // Small whole numbers differ only in their top bits, which the last step spreads once more.
  const u64 bits = stirred(stirred(stirred(stirred(0, key), stream), index), 0);
  return from_bits((bits >> 12) | to_bits(1.0)) - (1 - 0x1p-53);
}

/// The least count whose Poisson distribution function reaches `share`. Counts beyond 10 deviations
/// are left out. The time grows as the root of the mean, so one above 1e8 gives NaN.
SHOAL_CALLED double poisson_count(double mean, double share) {
  if (!(mean <= 1e8) || is_nan(share) || mean <= 0) {
    return mean <= 0 ? 0 : not_a_number<double>();
  }
  const double first = floor(max(mean - 10 * sqrt(mean), 0.0));
  const int counts = static_cast<int>(mean + 10 * sqrt(mean) + 20 - first);
  double total = 0;
  double weight = 1;
  SHOAL_NO_UNROLL
  for (int k = 1; k <= counts; ++k) {
    total += weight;
    weight *= mean / (first + k);
  }
  int k = 0;
  weight = 1;
  SHOAL_NO_UNROLL
  for (double sum = 1; sum < share * total && k < counts; sum += weight) {
    weight *= mean / (first + ++k);
  }
  return first + k;
}

} // namespace shoal::kernel
