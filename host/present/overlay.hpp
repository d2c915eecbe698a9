// Several figures made into one: drawn over each other, or set side by side.
#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal {

struct LabelledFigure {
  std::string label;
  plot::Figure figure;
};

/// Panels with the same axes become one, in which each figure has a colour and a line in the
/// legend. What colours told apart within a figure, dashes and markers then do. Maps cannot cover
/// each other, and stand side by side.
plot::Figure overlaid(std::vector<LabelledFigure> figures);

/// The same for the figures of different results, of which only the panels that two or more have
/// are kept. It has no panels if there are none such.
plot::Figure overlaid_where_alike(std::vector<LabelledFigure> figures);

/// Each figure's panels under its label, with limits and colour bars in common. A panel that is
/// the same in all is drawn once.
plot::Figure tiled(std::vector<LabelledFigure> figures);

/// Gives the series the look of the i-th of `count` curves.
void style_as_curve(plot::Series& series, std::size_t i, std::size_t count);

} // namespace shoal
