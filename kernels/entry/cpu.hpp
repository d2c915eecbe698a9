// Runs an observer over a tile, one pack of trajectories at a time.
#pragma once

#include "kernels/lanes/pack.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

template <class T, int Lanes>
struct PackOf {
  using Type = Pack<T, Lanes>;
};
template <class T>
struct PackOf<T, 1> {
  using Type = T;
};

/// With `Few` lanes, narrower packs take what is left over. They step sooner, which counts where a
/// tile waits for a few slow trajectories.
template <class Observer, class Stepper, template <class> class Model, class T, int Lanes,
          int Few = Lanes>
SHOAL_OUTLINE void run_on_cpu(const Launch& launch, const void* settings, i64 first = 0) {
  using R = typename PackOf<T, Lanes>::Type;
  for (; first + Lanes - Few < launch.count; first += Lanes) {
    const Columns<R> columns(launch, first);
    const Model<R> model(coefficients_for<Stepper, R>(launch, first), launch.layout.coefficients);
    attach(model, launch, first);
    Observer::template run<Stepper>(model, columns, launch,
                                    *static_cast<const typename Observer::Settings*>(settings));
  }
  if constexpr (Few < Lanes) {
    run_on_cpu<Observer, Stepper, Model, T, Few>(launch, settings, first);
  }
}

/// A tape is decoded once for each pack, so that is wide. A team's scratch is best kept small.
template <class Operation>
SHOAL_OUTLINE void operate_on_cpu(const void* launch, const void* settings) {
  constexpr int lanes = Operation::kind.shape == Shape::columns ? widest_pack : native::bytes / 8;
  operate_in_turn<Operation, Pack<double, lanes>>(*static_cast<const Launch*>(launch), settings);
}

} // namespace shoal::kernel
