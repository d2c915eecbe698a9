// Places at which an expression can change within a stretch too narrow for samples to find.
#pragma once

#include "host/model/expr.hpp"

#include <vector>

namespace shoal::exact {

class Terms;

/// Piecewise constant terms that change at each switch of these expressions, and at each zero and
/// extremum of the argument of a switch or of a steep function. The inner ones come first.
std::vector<NodeId> marks_of(Graph& graph, const std::vector<NodeId>& roots);

struct LandmarkSearch {
  int most = 1; ///< Of the changes of each mark, counted from the first point.
  bool is_whole = false;
};

/// The neighbouring numbers on both sides of the marks' changes, in the order of the points, which
/// rise or fall. What one mark finds serves as a sample for the next: the kink of abs(x - c) < w
/// lies within its band.
std::vector<double> landmarks(Terms& terms, const std::vector<NodeId>& marks,
                              std::vector<double> points, LandmarkSearch search);

/// The same with a point halfway between each two, so that every band has one inside.
std::vector<double> band_samples(Terms& terms, const std::vector<NodeId>& marks,
                                 const std::vector<double>& points, bool is_whole);

/// Both lists in the order of the first, without repeats.
std::vector<double> merged(std::vector<double> points, const std::vector<double>& more);

} // namespace shoal::exact
