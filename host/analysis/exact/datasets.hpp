#pragma once

#include "host/io/layout.hpp"
#include "host/model/model.hpp"

namespace shoal {

struct ExactDatasets {
  struct Moments {
    DatasetId mean;
    DatasetId deviation;
  };

  DatasetId boundary, attracting, attainable;
  DatasetId state, log_scale_density, log_speed_density;
  DatasetId stationary_density, stationary_mean, stationary_mode;
  // With conditions,
  Moments time, log10_time;
  DatasetId probability, threshold;
  // with errors in the model,
  Moments lower, upper;
  // and with times.
  DatasetId survival, survival_error, density;
};

/// Adds the datasets that apply, and their axes. Densities are given at `points` states.
/// `errors` has a label for each pair of errors.
ExactDatasets declare_exact(Layout& layout, const Model& model, std::int64_t points,
                            const std::vector<double>& times,
                            const std::vector<std::string>& errors);

} // namespace shoal
