// How fast a flow oscillates, from a short pilot run without noise in a few cells.
#pragma once

#include "host/base/interval.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// Each is the shortest in any cell and variable, and infinite if there is none.
struct CycleTimes {
  double period = INFINITY;
  /// The period of a sine that is as steep as the cycle, but at least an eighth of the cycle's.
  double spike = INFINITY;
  double forcing = INFINITY;
};

/// Within these times. A damped oscillation counts while it lasts, and with noise always.
CycleTimes find_cycle_times(const Setup& setup, Interval times);

} // namespace shoal
