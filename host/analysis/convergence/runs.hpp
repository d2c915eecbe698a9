// Each run is a study of its own, of `simulate` or with noise of `ensemble`, so it takes the very
// steps that those commands take.
#pragma once

#include "host/analysis/convergence/distance.hpp"
#include "host/analysis/convergence/trials.hpp"

namespace shoal::convergence {

/// By cell. A noisy run skips the times that lie between its steps.
std::vector<Course> run_trial(const Setup& setup, const Trial& trial,
                              const std::vector<double>& times, bool is_reference);

/// For each variable, `time` times the sum over j of |x_j df/dx_j| at the start. A relative error
/// eps in the state can move the variable by eps times this.
std::vector<double> pushes_in(const Setup& setup, std::int64_t cell, double time);

} // namespace shoal::convergence
