#include "host/io/plot/ticks.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace shoal::plot {
namespace {

using Digits = std::array<const char*, 10>;

std::string with_digits(int number, const Digits& digits) {
  std::string text;
  for (const char c : std::to_string(number)) {
    text += c == '-' ? "⁻" : digits[c - '0'];
  }
  return text;
}

std::string power_of_ten(int exponent) {
  return "10" + with_digits(exponent, {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"});
}

std::string with_minus(const std::string& text) {
  return text.starts_with('-') ? "−" + text.substr(1) : text;
}

std::vector<Mark> linear_ticks(double low, double high, int most) {
  const double least_step = high / most - low / most;
  if (!(least_step > 0) || !std::isfinite(least_step)) {
    return {{low, typeset(low)}};
  }
  const double unit = std::pow(10, std::floor(std::log10(least_step)));
  const double ratio = least_step / unit * (1 - 1e-9);
  const double step = unit * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
  const int last_digit = static_cast<int>(std::floor(std::log10(step) + 1e-9));
  const int first_digit = static_cast<int>(std::floor(std::log10(std::max(-low, high))));
  std::vector<Mark> marks;
  const double first = std::ceil(low / step - 1e-9);
  for (int i = 0; i <= most && first + i <= high / step + 1e-9; ++i) {
    const double value = (first + i) * step;
    const bool plain = first_digit >= -3 && first_digit <= 4 && value != 0;
    marks.push_back(
        {value, plain ? with_minus(fmt::format("{:.{}f}", value, std::max(-last_digit, 0)))
                      : typeset(value, std::max(first_digit - last_digit, 0) + 1)});
  }
  return marks;
}

} // namespace

std::vector<Mark> ticks(double low, double high, bool logarithmic, int most) {
  if (!logarithmic || high < 8 * low) {
    return linear_ticks(low, high, most);
  }
  const int first = static_cast<int>(std::floor(std::log10(low)));
  const int last = static_cast<int>(std::ceil(std::log10(high)));
  const int stride = std::max((last - first + most - 1) / most, 1);
  const bool few_decades = high < 150 * low;
  std::vector<Mark> marks;
  for (int exponent = first; exponent <= last; ++exponent) {
    for (const double factor : {1, 2, 5}) {
      const double value = factor * std::pow(10, exponent);
      if (exponent % stride == 0 && (factor == 1 || few_decades) && value >= low * (1 - 1e-9) &&
          value <= high * (1 + 1e-9)) {
        marks.push_back({value, few_decades ? typeset(value) : power_of_ten(exponent)});
      }
    }
  }
  return marks;
}

std::string typeset(double value, int digits) {
  if (value == 0 || !std::isfinite(value)) {
    return value == 0 ? "0" : with_minus(fmt::format("{}", value));
  }
  const std::string scientific = fmt::format("{:.{}e}", value, digits - 1);
  const std::size_t e = scientific.find('e');
  const int exponent = std::stoi(scientific.substr(e + 1));
  if (exponent >= -3 && exponent <= 4) {
    return with_minus(fmt::format("{}", plain_number(scientific).value_or(NAN)));
  }
  return with_minus(fmt::format("{}×{}", plain_number(scientific.substr(0, e)).value_or(NAN),
                                power_of_ten(exponent)));
}

std::string subscript(int number) {
  return with_digits(number, {"₀", "₁", "₂", "₃", "₄", "₅", "₆", "₇", "₈", "₉"});
}

} // namespace shoal::plot
