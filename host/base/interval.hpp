#pragma once

#include <cmath>
#include <span>

namespace shoal {

/// The least and the greatest of some values, leaving out NaN. Both are NaN until there is one.
struct Interval {
  double low = NAN;
  double high = NAN;

  static Interval of(std::span<const double> values) {
    Interval interval;
    for (const double value : values) {
      interval.add(value);
    }
    return interval;
  }

  void add(double value) {
    // std::fmin() would be a call.
    low = value < low || std::isnan(low) ? value : low;
    high = value > high || std::isnan(high) ? value : high;
  }
  [[nodiscard]] bool empty() const { return std::isnan(low); }
  [[nodiscard]] double width() const { return high - low; }

  template <class P>
  void fields(P& p) {
    p(low, high);
  }
};

} // namespace shoal
