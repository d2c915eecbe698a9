// Choices of scale, colour and mark that all pictures share.
#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal {

/// Whether positive values differ so much that a logarithmic scale shows them better.
bool spans_decades(const std::vector<double>& values);
/// The same, unless a few values that are next to zero make it so, as at an extinction.
bool fills_decades(const std::vector<double>& values);
using Decades = bool (*)(const std::vector<double>&);

/// A regime or a status has the same colour in every picture.
plot::Colour category_colour(const std::string& name, std::size_t index);

/// One error to each side. There are none if no errors are given.
plot::Series error_bars(const std::vector<double>& x, const std::vector<double>& values,
                        const std::vector<double>& errors, plot::Colour colour);

} // namespace shoal
