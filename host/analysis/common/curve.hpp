#pragma once

#include <vector>

namespace shoal {

/// Points in the plane, for a picture to join. NaN lifts the pen.
struct Curve {
  std::vector<double> x;
  std::vector<double> y;
};

} // namespace shoal
