// What to tell a user whose reactions go wrong.
#pragma once

#include "host/run/grid.hpp"

#include <span>

namespace shoal {

/// Names the reaction whose rate is negative at this time and state, or else gives nothing.
struct NegativeRate {
  Place place;
  std::string text;
};
std::optional<NegativeRate> find_negative_rate(const Model& model, const Grid& grid,
                                               std::int64_t cell, double time,
                                               std::span<const double> state);

/// " where K = 30", with the values that the grid sets in a cell. Nothing if it has no axes.
std::string where_in_grid(const Model& model, const Grid& grid, std::int64_t cell);

} // namespace shoal
