// Means, extremes and crossings of a trajectory, none of which is stored.
#pragma once

#include "kernels/observers/measure_dense.hpp"
#include "kernels/observers/measure_steps.hpp"

namespace shoal::kernel {

struct Measure {
  static constexpr bool takes_noise = true;

  struct Settings {
    bool is_watching; ///< Not in the transient.
    double leeway;    ///< See DenseMeasure.
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    using Dense = DenseMeasure<Stepper, Model, R>;
    // A second copy of the loop for switches would take seconds to compile.
    if constexpr (has_switches<Model>) {
      integrate_slice<Stepper>(
          model, columns, launch,
          Dense(model, columns, launch, settings.leeway, settings.is_watching));
    } else if (!settings.is_watching) {
      integrate_slice<Stepper>(model, columns, launch);
    } else if constexpr (Stepper::stochastic || Stepper::iterates) {
      integrate_slice<Stepper>(model, columns, launch,
                               StepwiseMeasure<Stepper, Model, R>(model, columns, launch));
    } else if (Stepper::adaptive || !model.has_polynomial_signals()) {
      integrate_slice<Stepper>(model, columns, launch,
                               Dense(model, columns, launch, settings.leeway, true));
    } else if constexpr (!Stepper::adaptive) {
      integrate_slice<Stepper>(model, columns, launch,
                               CubicMeasure<Model, R>(model, columns, launch));
    }
  }
};

} // namespace shoal::kernel
