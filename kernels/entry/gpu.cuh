// Runs an observer over a tile, one trajectory per thread. Neighbouring threads hold neighbouring
// columns, so every access to a row is coalesced.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

template <class Observer, class Stepper, template <class> class Model, class T>
SHOAL_INLINE void run_on_gpu(const Launch& launch, const typename Observer::Settings& settings) {
  const i64 column = static_cast<i64>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (column < launch.count) {
    const Columns<T> columns(launch, column);
    const Model<T> model(columns, launch.layout.coefficients);
    Observer::template run<Stepper>(model, columns, launch, settings);
  }
}

} // namespace shoal::kernel
