// How a model's equations repeat in time and in its variables, read from their expressions.
#pragma once

#include "host/model/model.hpp"
#include "host/model/shift.hpp"

namespace shoal {

/// Whether these expressions read each variable.
std::vector<bool> variables_in(const Model& model, const std::vector<NodeId>& roots);
std::vector<NodeId> event_conditions_of(const Model& model);
/// The drifts, and the conditions and resets of a flow's events.
std::vector<NodeId> dynamics_of(const Model& model);
/// The conditions of events, and the coefficients of the noise.
std::vector<NodeId> other_terms_of(const Model& model);

struct Forcing {
  Graph graph;
  std::vector<NodeId> roots; ///< The dynamics, and a term that keeps the time of each timed event.
  std::vector<Shift::Cycle> cycles;
  bool repeats = true; ///< False if time also enters in some other way, as in a ramp.
};

/// The parameters marked in `zeros`, among which may be an amplitude, are taken to be zero.
Forcing forcing_of(const Model& model, const std::vector<bool>& zeros = {});

/// Whether the time enters only through its distance from variables that events set to it, as the
/// time of the last spike does. Nothing then forces the model.
bool only_times_events(const Model& model);

/// The number of variables that only events change, and that they set to values of their own.
int count_flags(const Model& model);
/// Whether a variable is one of those, or flips between two values, as by s = 1 - s. A velocity
/// that is turned round does not count, since it can take any value.
bool is_flag(const Model& model, int variable);

/// Whether each variable enters a periodic function,
std::vector<bool> possible_angles(const Model& model);
/// and whether it is that of a flow and enters no equation. Both may grow for ever.
std::vector<bool> counters_of(const Model& model);
/// Whether it is a counter that events add to.
std::vector<bool> tallies_of(const Model& model);

} // namespace shoal
