// What summaries and pictures show of a model's angles.
#pragma once

#include "host/present/summary.hpp"
#include "host/present/view.hpp"

namespace shoal {

void summarize_rotation(const ResultFile& result, Summary& summary);
/// A staircase or a map for each of the first angles, if the result has rotation numbers.
void draw_rotation(const View& view, plot::Figure& figure);

/// Brings a curve of variable y against variable x on to the cylinder, with a gap wherever it
/// leaves through one edge.
void wrap_series(const ResultFile& result, std::int64_t x, std::int64_t y, plot::Series& series);
/// Puts a gap into a curve of wrapped values wherever one of these variables passes its seam.
void lift_pen_at_seams(const ResultFile& result, const std::vector<std::int64_t>& variables,
                       plot::Series& series);

} // namespace shoal
