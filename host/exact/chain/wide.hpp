// Numbers that are not negative, with the digits of a double and an exponent of any size. A
// logarithm of 1e5 would have lost five of those digits, and costs more to add.
#pragma once

#include "kernels/math/exponential.hpp"

#include <cmath>
#include <cstdint>
#include <numbers>

namespace shoal::exact {

class Wide {
public:
  Wide() = default;
  Wide(double value) : Wide(value, 0) {}

  [[nodiscard]] bool is_zero() const { return digits_ == 0; }
  [[nodiscard]] double log() const {
    return kernel::log(digits_) + static_cast<double>(units_) * (256 * std::numbers::ln2);
  }
  /// Zero or infinite beyond the range of doubles.
  [[nodiscard]] double value() const {
    return std::ldexp(digits_, 256 * static_cast<int>(units_ < -9 ? -9 : units_ > 9 ? 9 : units_));
  }

  friend Wide operator*(Wide a, Wide b) { return {a.digits_ * b.digits_, a.units_ + b.units_}; }
  friend Wide operator/(Wide a, Wide b) { return {a.digits_ / b.digits_, a.units_ - b.units_}; }
  friend Wide operator+(Wide a, Wide b) {
    const std::int64_t gap = a.units_ - b.units_;
    return gap == 0    ? Wide(a.digits_ + b.digits_, a.units_)
           : gap == 1  ? Wide(a.digits_ + b.digits_ / unit, a.units_)
           : gap == -1 ? Wide(a.digits_ / unit + b.digits_, b.units_)
           : gap > 0   ? a
                       : b;
  }
  Wide& operator+=(Wide other) { return *this = *this + other; }
  friend bool operator<(Wide a, Wide b) {
    return a.units_ != b.units_ ? a.units_ < b.units_ : a.digits_ < b.digits_;
  }

private:
  static constexpr double unit = 0x1p256;
  static constexpr std::int64_t units_of_zero = -(std::int64_t{1} << 60);

  Wide(double digits, std::int64_t units) : digits_(digits), units_(units) {
    if (digits_ == 0) {
      units_ = units_of_zero;
      return;
    }
    for (; digits_ < 0x1p-128 && digits_ > 0; --units_) {
      digits_ *= unit;
    }
    for (; digits_ >= 0x1p128 && digits_ < INFINITY; ++units_) {
      digits_ /= unit;
    }
  }

  double digits_ = 0; ///< From 2^-128 to below 2^128, or zero.
  std::int64_t units_ = units_of_zero;
};

} // namespace shoal::exact
