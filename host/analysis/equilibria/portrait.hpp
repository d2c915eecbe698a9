#pragma once

#include "host/analysis/view.hpp"

namespace shoal {

/// Adds nullclines and some trajectories of a two-variable result to a panel whose ranges are set.
void add_flow(const View& view, plot::Panel& panel);

} // namespace shoal
