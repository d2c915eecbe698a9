// Choices of scale, colour and mark that all pictures share.
#pragma once

#include "host/io/plot/colours.hpp"
#include "host/io/result_file.hpp"

namespace shoal {

/// So many values of an axis can have a curve each, in colours that stay apart.
inline constexpr std::int64_t most_curves = 8;

/// Whether positive values differ so much that a logarithmic scale shows them better.
bool spans_decades(const std::vector<double>& values);
/// The same, unless a few values that are next to zero make it so, as at an extinction.
bool fills_decades(const std::vector<double>& values);
using Decades = bool (*)(const std::vector<double>&);

/// A regime or a status has the same colour in every picture.
plot::Colour category_colour(const std::string& name, std::size_t index = 0);
/// Those of a dataset of codes, in words.
std::vector<plot::Category> categories_of(const DatasetInfo& info);

/// A fixed point, the periods 1 to 8, two ranges of longer ones, "none found" and "failed". Those
/// of a doubling cascade are ever darker blues.
const std::vector<plot::Category>& period_categories();
/// A period's place among those. It is 0 for a fixed point, and negative if none was found.
double period_code(double period);

/// "λ₁" for index 0.
std::string exponent_name(std::int64_t index);

/// The radius that suits so many points.
double dot_size(std::size_t count);
/// How often the values change between rising and falling.
int turns_in(const std::vector<double>& values);
/// Thinner the more often the values turn.
double line_width(const std::vector<double>& values);

/// One error to each side. There are none if no errors are given.
plot::Series error_bars(const std::vector<double>& x, const std::vector<double>& values,
                        const std::vector<double>& errors, plot::Colour colour);
plot::Series error_band(const std::vector<double>& x, const std::vector<double>& values,
                        const std::vector<double>& errors, plot::Colour colour);
/// A dashed line across the whole panel.
plot::Series level_line(double value, const std::string& label = "");
/// How the path without noise is drawn over noisy ones.
plot::Series as_deterministic(plot::Series series);
/// Light enough for that to show.
inline constexpr plot::Colour under_deterministic = plot::rgb(0x4a9fd8);

} // namespace shoal
