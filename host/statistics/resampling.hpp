// The weighted ensemble's step (Huber and Kim, 1996): split the paths that are ahead, and merge
// the others, so that every weight's expectation is kept.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace shoal {

struct Offspring {
  int parent;
  double weight;
};

/// Draws as many paths as there are weights, of which some may be zero. Nothing if all are.
/// The bins are even in the logarithm of the weight that is further ahead, so they need no scale.
std::vector<Offspring> resample(std::span<const double> progress, std::span<const double> weights,
                                const std::function<double()>& uniform);

} // namespace shoal
