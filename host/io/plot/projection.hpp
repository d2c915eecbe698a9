// A panel with three axes, in an orthographic view.
#pragma once

#include "host/io/plot/canvas.hpp"

namespace shoal::plot {

/// Fills the box, labels and all. The depth shows by three walls, a shadow on the floor, and
/// strokes that are paler and thinner the farther they are. Angles are in degrees.
void paint_projection(Canvas& canvas, const Panel& panel, Box box, double azimuth,
                      double elevation);

} // namespace shoal::plot
