// Lines, markers and bands on the page.
#pragma once

#include "host/io/plot/limits.hpp"

namespace shoal::plot {

Stroke stroke_of(const Series& series);
void paint_markers(Canvas& canvas, std::span<const Point> points, const Series& series);

/// The parts of a line within a box, with no more points than can be seen. Where many fall on one
/// column of pixels, the highest and the lowest stay, so that no peak is lost.
std::vector<Point> visible_part(std::span<const Point> line, Box box);

/// All series of a panel with two axes.
void paint_series(Canvas& canvas, const Frame& frame, const std::vector<Series>& all);

} // namespace shoal::plot
