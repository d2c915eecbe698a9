// Evaluates a model and its Jacobian once, so that devices can be compared value by value.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

struct Probe {
  static constexpr bool takes_noise = false;

  struct Settings {
    double time;
  };

  SHOAL_SHARED static int drift_row(int variables) { return state_row + variables; }
  /// The derivative of equation i by variable j.
  SHOAL_SHARED static int jacobian_row(int variables, int i, int j) {
    return state_row + (2 + j) * variables + i;
  }

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns,
                               const Launch& /*launch*/, const Settings& settings) {
    const int n = model.size();
    R x[Model::capacity];
    R out[Model::capacity];
    for (int i = 0; i < n; ++i) {
      x[i] = columns.load(state_row + i);
    }
    typename Model::Jacobian jacobian;
    model.linearize(model.at(settings.time), x, out, jacobian);
    for (int i = 0; i < n; ++i) {
      columns.store(drift_row(n) + i, out[i]);
    }
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i) {
        x[i] = i == j ? R(1) : R(0);
      }
      model.apply(jacobian, x, out);
      for (int i = 0; i < n; ++i) {
        columns.store(jacobian_row(n, i, j), out[i]);
      }
    }
  }
};

} // namespace shoal::kernel
