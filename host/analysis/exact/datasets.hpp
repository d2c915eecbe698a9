#pragma once

#include "host/exact/passage.hpp"
#include "host/run/pass.hpp"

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
  // For whole individuals,
  DatasetId truncation_error;
  DatasetId quasi_stationary_density, quasi_stationary_mean, quasi_stationary_mode;
  DatasetId decay_rate, log10_decay_rate;
  // with conditions.
  Moments diffusion_time, log10_diffusion_time;
  DatasetId diffusion_probability;
};

/// Adds the datasets that apply, and their axes. Densities are given at `points` states.
/// `errors` has a label for each pair of errors.
ExactDatasets declare_exact(Layout& layout, const Model& model, std::int64_t points,
                            const std::vector<double>& times,
                            const std::vector<std::string>& errors);
/// Adds those that --discrete has besides.
void declare_discrete(Layout& layout, const Model& model, ExactDatasets& ids);

/// Appends a time's moments, from their natural logarithms, and their decimal logarithms if `logs`
/// is declared.
void put_moments(Cells& cell, const exact::Moments& moments, ExactDatasets::Moments to,
                 ExactDatasets::Moments logs = {});

} // namespace shoal
