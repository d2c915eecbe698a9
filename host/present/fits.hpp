// Curves that are fitted to a panel's data, and drawn only where they fit.
#pragma once

#include "host/present/histogram_panel.hpp"

#include <array>

namespace shoal {

struct SampleShape {
  double mean;
  double variance;
  bool leans_right; ///< Its skewness is positive beyond doubt.
  std::array<double, 3> quartiles;
};

/// At `x`: a Gaussian or a lognormal, if the counts agree with it.
std::optional<plot::Series> fitted_density(const Histogram& histogram, const SampleShape& shape,
                                           const std::vector<double>& x);

/// Whether one number lies within four errors of every value.
bool is_constant_within(const std::vector<double>& values, const std::vector<double>& errors);

/// Where both coordinates span decades, makes both axes logarithmic. If a straight line then
/// passes through the values, adds it with its slope.
void show_power_law(plot::Panel& panel, const std::vector<double>& x,
                    const std::vector<double>& values, const std::vector<double>& errors);

} // namespace shoal
