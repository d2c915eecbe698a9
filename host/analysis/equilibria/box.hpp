// The box in which equilibria are sought, and the starts within it.
#pragma once

#include "host/analysis/setup.hpp"

namespace shoal {

/// Turns the bounds into the box. As bounds they would flatten the Jacobian where they hold.
void lift_bounds(ModelSource& source, Options& options);

/// The lower and the upper end for each variable in turn: from --within, or else from the
/// variable's bounds and ten times its start.
std::vector<double> read_box(Setup& setup);

/// One state after the other. Every other one is drawn towards zero, where roots tend to crowd.
std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count);

} // namespace shoal
