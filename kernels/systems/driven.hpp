// A model under a white noise that the integrator supplies, so that two paths can share one.
#pragma once

#include "kernels/systems/plain.hpp"

namespace shoal::kernel {

template <class Model, class R>
struct Driven : Plain<Model, R> {
  const R* white = nullptr; ///< dW/dt of the current step.

  SHOAL_INLINE Driven(const Model& model, const Columns<R>& columns, const Launch& launch)
      : Plain<Model, R>(model, columns, launch) {}

  template <class Time>
  [[nodiscard]] SHOAL_INLINE auto at(Time t) const {
    auto forcing = this->model.at(t);
    forcing.white = white;
    return forcing;
  }
};

} // namespace shoal::kernel
