// What the time loop asks of an observer. One derives from this and replaces what it needs.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

enum class Output {
  state, ///< The state after each step.
  dense, ///< A DenseStep.
  events ///< Likewise, but cut into the stepper's `pieces`.
};

/// What has happened to the state and its rate at a switch or an event.
template <class R>
struct Jump {
  Mask<R> lanes;
  Wide<R> time;
  const R* from;
  const R* to;
  const R* first_rate;
  const R* last_rate;
};

/// `path` is the integrator. It has `x`, `running()` and `stop(outcome)`.
struct Observer {
  static constexpr Output output = Output::state;
  /// Steps between calls of after_interval(), counted from the start of a leg.
  static constexpr i64 interval = leg_steps;
  /// Whether it lets a map take steps without being told of each. See PacedIntegrator.
  static constexpr bool has_quiet_steps = false;

  template <class Path>
  SHOAL_INLINE void begin_leg(Path& /*path*/, i64 /*index*/) {}
  template <class Path, class Step>
  SHOAL_INLINE void after_step(Path& /*path*/, const Step& /*step*/) {}
  template <class Path, class R>
  SHOAL_INLINE void after_jump(Path& /*path*/, const Jump<R>& /*jump*/) {}
  /// The same with noise, after every step.
  template <class Path, class Step>
  SHOAL_INLINE void after_events(Path& /*path*/, const Step& /*step*/) {}
  /// `moved` holds the lanes that were running when the interval began.
  template <class Path, class Lanes>
  SHOAL_INLINE void after_interval(Path& /*path*/, Lanes /*moved*/, i64 /*end*/) {}
  /// The state has been checked and saved.
  template <class Path>
  SHOAL_INLINE void after_leg(Path& /*path*/, i64 /*begin*/, i64 /*end*/) {}
};

} // namespace shoal::kernel
