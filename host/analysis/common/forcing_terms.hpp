// How the equations of each cell depend on time. A parameter can switch a forcing off in some
// cells.
#pragma once

#include "host/run/tape.hpp"

namespace shoal {

struct ForcingTerms {
  Term is_forced;
  /// The least time after which all of it repeats: infinite if there is none in reach, and without
  /// forcing 0 in a flow and 1 in a map.
  Term period;
  Term longest_step; ///< A longer one could pass over a swing or a pulse unseen.
};

ForcingTerms forcing_terms(TapeWriter& tape, const Model& model);

} // namespace shoal
