// How a model's equations repeat in time and in its variables, read from their expressions.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

struct Forcing {
  Graph graph;
  /// In cycles per unit of time, as terms in the parameters. There are none without forcing.
  std::vector<NodeId> frequencies;
  bool repeats = true; ///< False if time also enters in some other way, as in a ramp.
};

/// The parameters marked in `zeros`, among which may be an amplitude, are taken to be zero.
Forcing forcing_of(const Model& model, const std::vector<bool>& zeros = {});

/// The least time after which all these frequencies repeat; infinite if there is none in reach, and
/// 0 if they are all zero.
double common_period(const std::vector<double>& frequencies);

/// Whether each variable may be an angle: it enters a periodic function or, in a flow, no equation.
std::vector<bool> possible_angles(const Model& model);

} // namespace shoal
