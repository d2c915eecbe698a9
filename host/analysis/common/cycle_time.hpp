// How fast a flow oscillates, from a short pilot run without noise in some cells.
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
  /// Where the pilot ran out of steps while the state still drifted, a cycle may yet begin. These
  /// are the period of the linearized equations there, and the length of the pilot's steps.
  double unseen_period = INFINITY;
  double unseen_step = INFINITY;
};

/// Within these times. A damped oscillation counts while it lasts, and with noise always.
CycleTimes find_cycle_times(const Setup& setup, Interval times);

} // namespace shoal
