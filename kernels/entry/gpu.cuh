// Runs an observer over a tile, one trajectory per thread. Neighbouring threads hold neighbouring
// columns, so every access to a row is coalesced.
#pragma once

#include "kernels/operation.hpp"

namespace shoal::kernel {

SHOAL_INLINE u64 nanoseconds() {
  u64 now;
  asm volatile("mov.u64 %0, %%globaltimer;" : "=l"(now));
  return now;
}

/// A slice times itself, since the host would also count its wait behind other streams.
template <class Observer, class Stepper, template <class> class Model, class T>
SHOAL_INLINE void run_on_gpu(const Launch& launch, const typename Observer::Settings& settings) {
  const i64 column = static_cast<i64>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (column < launch.count) {
    if (column == 0 && launch.starts_clock) {
      launch.notes->began = nanoseconds();
    }
    const Columns<T> columns(launch, column);
    const Model<T> model(coefficients_for<Stepper, T>(launch, column), launch.layout.coefficients);
    attach(model, launch, column);
    Observer::template run<Stepper>(model, columns, launch, settings);
    if (launch.end > launch.begin) {
      launch.notes->ended = nanoseconds(); // The last to write is the last to end.
    }
  }
}

template <class Operation>
SHOAL_INLINE void operate_on_gpu(const Launch& launch,
                                 const typename Operation::Settings& settings) {
  const i64 thread = static_cast<i64>(blockIdx.x) * blockDim.x + threadIdx.x;
  if constexpr (Operation::kind.shape == Shape::teams) {
    Team team{blockIdx.x, static_cast<int>(threadIdx.x), static_cast<int>(blockDim.x),
              launch.scratch + blockIdx.x * launch.team_scratch};
    for (; team.item < launch.items; team.item += gridDim.x) {
      Operation::template run<double>(launch, settings, team);
      Team::sync();
    }
  } else if (thread < launch.items) {
    if constexpr (Operation::kind.shape != Shape::items) {
      Operation::template run<double>(launch, settings, thread);
    } else {
      Operation::run(launch, settings, thread);
    }
  }
}

} // namespace shoal::kernel
