// How a model's equations repeat in time and in its variables, read from their expressions.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// The least number of steps in a period of a forcing that switches, in a run until decided.
inline constexpr int steps_for_pulses = 256;

struct Forcing {
  Graph graph;
  std::vector<NodeId> drifts;
  /// A node that repeats, and how often in a unit of time, as a term in the parameters.
  struct Cycle {
    NodeId node;
    NodeId frequency;
  };
  std::vector<Cycle> cycles;
  std::vector<NodeId> jumps; ///< With these it switches, and so may consist of brief pulses.
  bool repeats = true;       ///< False if time also enters in some other way, as in a ramp.
};

/// The parameters marked in `zeros`, among which may be an amplitude, are taken to be zero.
Forcing forcing_of(const Model& model, const std::vector<bool>& zeros = {});

/// Whether each variable enters a periodic function,
std::vector<bool> possible_angles(const Model& model);
/// and whether it is that of a flow and enters no equation. Both may grow for ever.
std::vector<bool> counters_of(const Model& model);

} // namespace shoal
