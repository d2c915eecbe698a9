// From a tile's window of samples to the states that `simulate` stores.
#pragma once

#include "kernels/observers/samples.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

/// An item for each column. A sample that a path did not reach, or that is not finite, becomes NaN.
struct KeepSamples {
  static constexpr OperationKind kind{"KeepSamples", "kernels/reduce/samples.hpp", Shape::items};

  struct Settings {
    Samples::Rows rows;
    Samples::Settings window;
    bool is_adaptive;
    i64 samples;    ///< Of each path in all.
    double* states; ///< By path, sample and variable. Null to leave them in the tile.
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const Columns<double> column(launch, item);
    const int n = settings.rows.variables;
    const double reached =
        settings.is_adaptive ? column[settings.rows.recorded()] : settings.window.last;
    const i64 first = place_of(column) * settings.samples * n;
    for (int sample = settings.window.first; sample < settings.window.last; ++sample) {
      for (int i = 0; i < n + settings.rows.delayed; ++i) {
        double& value = column[settings.rows.sample(sample - settings.window.origin) + i];
        value = sample < reached && is_finite(value) ? value : not_a_number<double>();
        if (settings.states != nullptr && i < n) {
          settings.states[first + i64{sample} * n + i] = value;
        }
      }
    }
  }
};

} // namespace shoal::kernel
