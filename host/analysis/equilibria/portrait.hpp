#pragma once

#include "host/base/interval.hpp"
#include "host/io/result_file.hpp"

#include <array>

namespace shoal {

/// Points in the plane, for a picture to join. NaN lifts the pen.
struct Curve {
  std::vector<double> x;
  std::vector<double> y;
};

struct PhasePortrait {
  Curve streamlines; ///< None for a map.
  std::array<Curve, 2> nullclines;
};

/// For one cell of a result with two variables, within these ranges of them.
PhasePortrait phase_portrait(const ResultFile& result, std::int64_t cell, Interval x, Interval y);

struct PhaseCurves {
  std::vector<Curve> trajectories; ///< In order of time.
  std::vector<Curve> stable;       ///< The separatrices, each from its saddle outwards.
  std::vector<Curve> unstable;
};

/// The same for a result that stores no portrait, such as one of `basins`. There are curves only
/// for a flow with two variables, and without forcing or events. Trajectories begin near the rim,
/// and at `starts`.
PhaseCurves phase_curves(const ResultFile& result, std::int64_t cell, Interval x, Interval y,
                         const std::vector<std::vector<double>>& starts = {});

/// In the first two variables: the closed orbit of an unforced flow without its noise, on which
/// the trajectory from this state lies or ends. Empty if there is none.
Curve cycle_from(const ResultFile& result, std::int64_t cell, const std::vector<double>& state);

} // namespace shoal
