// Means, extremes and crossings of a trajectory, none of which is stored.
#pragma once

#include "kernels/observers/measure_chain.hpp"
#include "kernels/observers/measure_dense.hpp"
#include "kernels/observers/measure_steps.hpp"

namespace shoal::kernel {

struct Measure {
  static constexpr bool takes_noise = true;
  static constexpr bool takes_jumps = true;
  static constexpr bool takes_series = true;

  struct Settings {
    bool is_watching; ///< Not in the transient.
    double leeway;    ///< See DenseMeasure.
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    using Dense = DenseMeasure<Stepper, Model, R>;
    if constexpr (is_direct<Stepper>) {
      if (settings.is_watching) {
        integrate_chain(model, columns, launch, ChainMeasure<Model, R>(model, columns));
      } else {
        integrate_chain(model, columns, launch);
      }
    } else if constexpr (has_switches<Model> || Stepper::jumps) {
      // A second copy of such a loop would take seconds to compile.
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
