// Changes to a panel that keep what it says.
#pragma once

#include "host/io/plot/figure.hpp"

namespace shoal::plot {

/// Swaps the two axes. Bands are lost, since they have no upright form.
void transpose(Panel& panel);

/// Fixes an image where the axes now end, so that it keeps its place when their limits change.
void pin_image(Panel& panel);

/// Makes an axis of an image one of true values on this scale. Each cell then reaches half way to
/// its neighbours. Says whether that can be: cases have no values, and a logarithm needs positive
/// ones.
bool set_cells_on_scale(Panel& panel, bool is_upright, bool logarithmic);

} // namespace shoal::plot
