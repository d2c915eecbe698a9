#pragma once

#include "host/present/view.hpp"

namespace shoal {

/// Adds the mean and the deviation of the passage time of a result of `exact`, with their bounds.
/// They are drawn against z, the start over the threshold, unless only a parameter has a range.
/// Two such ranges without bounds are left to a map, and then it returns false.
bool add_passage_curves(View& view, plot::Figure& figure);

} // namespace shoal
