// What can be said of the times that a pilot had no steps left for.
#pragma once

#include "host/analysis/common/pilot.hpp"

namespace shoal {

/// Whether some variable, at the pace of the stretch's last quarter, would change by more than a
/// hundredth of its size in the rest of the time that the stretch stands for.
bool still_drifts(const PilotStretch& stretch);

/// The mean length of the steps in the last quarter.
double last_step_of(const PilotStretch& stretch);

/// 2 pi over the largest imaginary part of the Jacobian's eigenvalues at the stretch's end.
/// Infinite if they are all real, and with more than `max_linearized` variables.
double linear_period(HostModel& model, const PilotStretch& stretch);

} // namespace shoal
