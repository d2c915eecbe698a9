#pragma once

#include "kernels/math/basic.hpp"
#include "kernels/status.hpp"

namespace shoal::kernel {

/// A value and its standard error.
struct Estimate {
  double value = not_a_number<double>();
  double error = not_a_number<double>();
};

/// Where the estimates of many cells go.
struct Estimates {
  double* values;
  double* errors;

  SHOAL_INLINE void put(i64 index, Estimate estimate) const {
    values[index] = estimate.value;
    errors[index] = estimate.error;
  }
};

/// The paths of a cell, or of a group, that failed.
struct Failed {
  double first_cause = ok;
  double count = 0;

  SHOAL_INLINE void add(const Failed& later) {
    first_cause = count == 0 && later.count > 0 ? later.first_cause : first_cause;
    count += later.count;
  }

  SHOAL_INLINE void add_path(double status) {
    if (is_failure(static_cast<int>(status))) {
      add({status, 1});
    }
  }
};

} // namespace shoal::kernel
