#pragma once

#include "host/analysis/convergence/trials.hpp"

namespace shoal::convergence {

/// The values of the dataset `verdict`.
enum class Verdict { unknown, small_enough, too_coarse, small_enough_to_horizon, within_noise };

struct Datasets {
  /// Adds those that apply, and their axes.
  Datasets(Layout& layout, const Setup& setup, const Trials& trials, bool has_closed_forms);

  DatasetId verdict, own_error, accurate_until, horizon, reference_error;
  // With fixed steps,
  DatasetId error, order, fitted, sufficient_step, disputed;
  // with tolerances,
  DatasetId adaptive_error, sufficient_tolerance;
  // with noise,
  DatasetId sampling_error, own_sampling_error, own_error_bound, sufficient_step_bound;
  DatasetId mean_bias, mean_bias_error, variance_bias, variance_bias_error;
  // with closed forms,
  DatasetId exact_mismatch, exact_used;
  // and in a small grid.
  DatasetId reference, state;
};

} // namespace shoal::convergence
