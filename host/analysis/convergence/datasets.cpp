#include "host/analysis/convergence/datasets.hpp"

#include "host/study/analysis.hpp"

namespace shoal::convergence {

Datasets::Datasets(Layout& layout, const Setup& setup, const Trials& trials,
                   bool has_closed_forms) {
  const auto yes_or_no = [&](const char* name, const char* description,
                             std::vector<std::string> axes) {
    return layout.add({name, description, std::move(axes), Dataset::category, {"no", "yes"}, 0});
  };
  // The status is the reference's, which may be adaptive where the study's own method is not.
  layout.datasets[status_dataset.index].categories = {"ok",           "diverged", "not_a_number",
                                                      "not_computed", "stiff",    "piled_up"};
  layout.axes = {{"time", "t", trials.times}, variable_axis(setup.model)};
  verdict = layout.add(
      {"verdict",
       "on the study's own step or tolerance",
       {},
       Dataset::category,
       {"unknown", "small_enough", "too_coarse", "small_enough_to_horizon", "within_noise"},
       0});
  own_error = layout.add({"own_error", "the error with the study's own step or tolerance"});
  accurate_until = layout.add({"accurate_until", "the last time before it exceeds the accuracy"});
  horizon = layout.add({"horizon", "the time up to which the reference holds, and errors count"});
  reference_error =
      layout.add({"reference_error", setup.is_noisy() ? "the reference's largest standard error"
                                                      : "the reference's own error"});
  const std::vector<std::string> runs{"method", "step"};
  const bool has_steps = !trials.fixed.methods.empty();
  if (has_steps) {
    layout.axes.push_back(
        {.name = "method", .description = "method", .labels = trials.fixed.methods});
    layout.axes.push_back(
        {.name = "step", .description = "step", .values = trials.fixed.rungs, .logarithmic = true});
    error = layout.add(
        {"error", "largest over times and variables, relative to each variable's range", runs});
    order = layout.add({"order", "the power of the step in the error; NaN if none", {"method"}});
    fitted = yes_or_no("fitted", "whether the order rests on this step", runs);
    sufficient_step =
        layout.add({"sufficient_step", "a step that gives the accuracy; NaN if none", {"method"}});
  }
  if (has_steps && !setup.is_noisy()) {
    disputed =
        yes_or_no("disputed",
                  "whether the finest runs agree with each other, and not with the reference", {});
  }
  if (!trials.adaptive.methods.empty()) {
    layout.axes.push_back(
        {.name = "adaptive_method", .description = "method", .labels = trials.adaptive.methods});
    layout.axes.push_back({.name = "tolerance",
                           .description = "tolerance",
                           .values = trials.adaptive.rungs,
                           .logarithmic = true});
    adaptive_error = layout.add(
        {"adaptive_error", "the error of adaptive steps", {"adaptive_method", "tolerance"}});
    sufficient_tolerance = layout.add({"sufficient_tolerance",
                                       "a tolerance that gives the accuracy; NaN if none",
                                       {"adaptive_method"}});
  }
  if (setup.is_noisy()) {
    sampling_error = layout.add({"sampling_error", "standard error of the error", runs});
    own_sampling_error = layout.add({"own_sampling_error", "standard error of the own error"});
    own_error_bound = layout.add({"own_error_bound", "the most that the noise may hide of it"});
    sufficient_step_bound =
        layout.add({"sufficient_step_bound",
                    "the most that the noise may hide at that step; NaN if it was not tried",
                    {"method"}});
    mean_bias = layout.add({"mean_bias", "the error of the means alone", runs});
    mean_bias_error = layout.add({"mean_bias_error", "its standard error", runs});
    variance_bias = layout.add({"variance_bias", "the error of the variances alone", runs});
    variance_bias_error = layout.add({"variance_bias_error", "its standard error", runs});
  }
  if (has_closed_forms) {
    exact_mismatch =
        layout.add({"exact_mismatch", "between the closed form and the numerical solution"});
    exact_used = yes_or_no("exact_used", "whether the closed form is the reference", {});
  }
  if (setup.grid.cells() <= 1000) {
    reference = layout.add({"reference",
                            "the solution, or with noise its mean; NaN beyond the horizon",
                            {"time", "variable"}});
    if (has_steps) {
      state = layout.add(
          {"state", "the state, or with noise its mean", {"method", "step", "time", "variable"}});
    }
  }
}

} // namespace shoal::convergence
