#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command simulate_command();
void draw_trajectories(View& view, plot::Figure& figure);

} // namespace shoal
