// --strobe, for the analyses that look at a forced system once a period.
#pragma once

#include "host/analysis/setup.hpp"

namespace shoal {

inline Flag strobe_flag() {
  return {"strobe", "PERIOD", "Look at the state once each forcing period; may name parameters"};
}
void add_strobe(ModelSource& source, Options& options);

/// The period if all cells share one, and else 0. Shortens a fixed step until it divides that.
double fit_step_to_strobe(Setup& setup);

} // namespace shoal
