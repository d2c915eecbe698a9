#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal::plot {

/// Round numbers from `low` to `high`, about `most` at the most, with their labels.
std::vector<Mark> ticks(double low, double high, bool logarithmic, int most);

/// A number with a true minus sign and a raised exponent: −2.5×10⁻⁷.
std::string typeset(double value, int digits = 4);
/// 12 as ₁₂.
std::string subscript(int number);

} // namespace shoal::plot
