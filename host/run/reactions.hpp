// What to tell a user whose reactions go wrong.
#pragma once

#include "host/run/grid.hpp"

#include <span>

namespace shoal {

struct BadRate {
  Place place;
  std::string text;
};

/// Names a reaction whose rate is negative or not a number at this time and state, if there is one.
std::optional<BadRate> find_bad_rate(const Model& model, const Grid& grid, std::int64_t cell,
                                     double time, std::span<const double> state);

/// " where K = 30", with the values that the grid sets in a cell. Nothing if it has no axes.
std::string where_in_grid(const Model& model, const Grid& grid, std::int64_t cell);

} // namespace shoal
