// The ranges of axes, and the places of values along them.
#pragma once

#include "host/io/plot/canvas.hpp"

namespace shoal::plot {

/// Gives every axis its limits: those that are set, or else its data's with a margin. Panels of a
/// group, and panels stacked over one axis, get the same.
void settle_limits(Figure& figure);

/// Whether the second panel stands under the first with the same x axis, which then serves both.
bool continues_below(const Figure& figure, std::size_t panel);

/// From 0 at the axis's low end to 1 at its high end. Not finite where a logarithm is not.
double share_along(const Axis& axis, double value);

/// Its own marks within the limits, or about `most` round numbers and at least two.
std::vector<Mark> marks_of(const Axis& axis, int most);

/// A panel's two axes on a box of the page.
struct Frame {
  const Axis& x;
  const Axis& y;
  Box box;

  [[nodiscard]] double across(double value) const {
    return box.left + share_along(x, value) * box.width;
  }
  [[nodiscard]] double down(double value) const {
    return box.bottom() - share_along(y, value) * box.height;
  }
  /// A series' points on the page.
  [[nodiscard]] std::vector<Point> place(const Series& series) const;
};

} // namespace shoal::plot
