// The time loop. Every trajectory of every analysis is advanced here, but for a chain of reactions.
#pragma once

#include "kernels/integrate/adaptive.hpp"
#include "kernels/integrate/chain.hpp"
#include "kernels/integrate/series.hpp"
#include "kernels/integrate/switching.hpp"
#include "kernels/integrate/thinning.hpp"
#include "kernels/steppers/gillespie.hpp"
#include "kernels/systems/noisy.hpp"

namespace shoal::kernel {

template <class Stepper, class System, class R>
using Integrator =
    Choose<has_switches<BaseOf<System>>, SwitchingIntegrator<Stepper, System, R>,
           Choose<Stepper::jumps, ThinningIntegrator<Stepper, System, R>,
                  Choose<Stepper::expands, SeriesIntegrator<Stepper, System, R>,
                         Choose<Stepper::adaptive, AdaptiveIntegrator<Stepper, System, R>,
                                FixedIntegrator<Stepper, System, R>>>>>;

/// Takes the steps from `begin` up to `end`, a leg at most.
template <class Path, class Watcher>
SHOAL_INLINE void take_steps(Path& path, i64 begin, i64 end, Watcher& observer) {
  i64 index = begin;
  // A GPU counts in 32 bits with one instruction.
  SHOAL_NO_UNROLL
  for (int left = static_cast<int>(end - begin); left > 0; --left, ++index) {
    if (!path.can_step()) {
      break;
    }
    path.step(index, index > begin, observer);
  }
}

/// A leg of a map, in which quiet steps take turns with single ones that the observer sees.
template <class Path, class Watcher>
SHOAL_INLINE void hurry_through_leg(Path& path, i64 first, i64 stop, Watcher& observer) {
  SHOAL_NO_UNROLL
  do {
    const auto moved = path.running();
    first += any(moved) ? path.take_quiet_steps(static_cast<int>(stop - first) - 1, observer)
                        : stop - first - 1;
    path.step(first++, true, observer);
    if (Watcher::interval == 1 || first == stop) {
      observer.after_interval(path, moved, first);
    }
  } while (first != stop);
}

template <class Path, class Watcher>
SHOAL_INLINE void step_through_leg(Path& path, i64 first, i64 stop, Watcher& observer) {
  constexpr i64 interval = Watcher::interval;
  SHOAL_NO_UNROLL
  do {
    const i64 last = interval < leg_steps && first + interval < stop ? first + interval : stop;
    const auto moved = path.running();
    take_steps(path, first, last, observer);
    observer.after_interval(path, moved, last);
    first = last;
  } while (first != stop);
}

/// False once no lane is running.
template <class Stepper, class Path, class Watcher>
SHOAL_INLINE bool take_leg(Path& path, i64 begin, i64 stop, Watcher& observer) {
  path.template begin_leg<Watcher::output>(begin);
  observer.begin_leg(path, begin);
  if constexpr (Stepper::iterates && Watcher::has_quiet_steps) {
    hurry_through_leg(path, begin, stop, observer);
  } else {
    step_through_leg(path, begin, stop, observer);
  }
  const bool going = path.finish_leg(begin, stop);
  observer.after_leg(path, begin, stop);
  return going;
}

/// Advances an integrator from step `begin` to step `end`, or until no lane is running.
template <class Stepper, class Path, class Watcher>
SHOAL_INLINE void integrate_path(Path& path, [[maybe_unused]] const Launch& launch, i64 begin,
                                 i64 end, Watcher& observer) {
  SHOAL_NO_UNROLL
  for (bool going = any(path.running()); going && begin < end;) {
    // Adaptive slices are whole legs.
    const i64 stop = Stepper::adaptive ? begin + leg_steps : end_of_leg(begin, end);
    if constexpr (has_angles<decltype(plain_type_of(path.model()))>) {
      using Time = Wide<decltype(plain_type_of(*path.x))>;
      Turns turns(path.model(), path.columns(), path.running());
      turns.begin_leg(path.x, begin % leg_steps == 0, Time(path.time(begin)));
      going = take_leg<Stepper>(path, begin, stop, observer);
      turns.end_leg(path.x, Time(path.time(stop)));
    } else {
      going = take_leg<Stepper>(path, begin, stop, observer);
    }
    if constexpr (Stepper::adaptive) {
      with_past<decltype(plain_type_of(*path.x))>(path.model(), [&](auto past) SHOAL_LAMBDA {
        going = !past.asks_for_room(launch) && going;
      });
    }
    begin = stop;
  }
}

/// The same for x, the values of a system.
template <class Stepper, class System, class R, class Watcher>
SHOAL_INLINE void integrate(System& system, R* x, const Columns<R>& columns, const Launch& launch,
                            i64 begin, i64 end, Watcher& observer) {
  if constexpr (Stepper::stochastic) {
    system.expect_steps(end);
  }
  Integrator<Stepper, System, R> path(system, x, columns, launch);
  integrate_path<Stepper>(path, launch, begin, end, observer);
}

/// The same for a model alone, from the state in the tile.
template <class Stepper, class Model, class R, class Watcher = Observer>
SHOAL_INLINE void integrate(const Model& model, const Columns<R>& columns, const Launch& launch,
                            i64 begin, i64 end, Watcher observer = {}) {
  SystemFor<Stepper, Model, R> system(model, columns, launch);
  R x[Model::capacity];
  load_state(model, columns, x);
  integrate<Stepper>(system, x, columns, launch, begin, end, observer);
}

/// The same over the launch's slice.
template <class Stepper, class Model, class R, class Watcher = Observer>
SHOAL_INLINE void integrate_slice(const Model& model, const Columns<R>& columns,
                                  const Launch& launch, Watcher observer = {}) {
  integrate<Stepper>(model, columns, launch, launch.begin, launch.end, observer);
}

} // namespace shoal::kernel
