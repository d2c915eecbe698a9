// The sizes and time scales of jump paths, from the equations that hold for many individuals.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Reads --max-count, if the paths jump. They run up to this time.
void limit_counts(Setup& setup, double end);

/// The times in which paths forget a disturbance, in some cells of the grid.
struct Relaxation {
  double shortest = INFINITY;
  double longest = 0;
  double period = 0; ///< The longest of any forcing.
};
Relaxation relaxation_times(const Setup& setup);

/// The rate of each reaction in one cell, where its paths spend most of their time.
std::vector<double> typical_rates(const Setup& setup, std::int64_t cell);

} // namespace shoal
