#pragma once

#include "kernels/math/basic.hpp"

namespace shoal::kernel {

/// The dimension k + (sum of the first k exponents)/|the next|, for the last k at which that sum is
/// not negative. It is NaN if the `count` exponents are too few to tell.
template <class Exponent>
SHOAL_INLINE double kaplan_yorke_of(int count, int variables, Exponent exponent) {
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    const double value = exponent(k);
    if (!(sum + value >= 0)) {
      return k + sum / -value;
    }
    sum += value;
  }
  return count == variables ? variables : not_a_number<double>();
}

} // namespace shoal::kernel
