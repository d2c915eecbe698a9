// Evaluates a model and its Jacobian once, so that devices can be compared value by value.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

struct Probe {
  static constexpr bool takes_noise = false;

  struct Settings {
    double time;
  };

  struct Rows {
    int variables;

    [[nodiscard]] SHOAL_SHARED int drift(int i) const { return state_row + variables + i; }
    /// The derivative of equation i by variable j.
    [[nodiscard]] SHOAL_SHARED int jacobian(int i, int j) const {
      return drift(i) + (1 + j) * variables;
    }
    [[nodiscard]] SHOAL_SHARED int count() const { return jacobian(0, variables); }
  };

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
      columns.store(Rows{n}.drift(i), out[i]);
    }
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i) {
        x[i] = i == j ? R(1) : R(0);
      }
      model.apply(jacobian, x, out);
      for (int i = 0; i < n; ++i) {
        columns.store(Rows{n}.jacobian(i, j), out[i]);
      }
    }
  }
};

} // namespace shoal::kernel
