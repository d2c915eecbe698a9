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

} // namespace shoal
