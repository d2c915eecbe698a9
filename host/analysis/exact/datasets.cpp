#include "host/analysis/exact/datasets.hpp"

#include "host/analysis/passage/conditions.hpp"
#include "host/base/text.hpp"
#include "kernels/math/exponential.hpp"

#include <numbers>

namespace shoal {
namespace {

/// A grid's axis of this name keeps it, as in the files that lack the dataset.
std::string threshold_name(const Layout& layout) {
  const bool is_taken = std::ranges::any_of(layout.grid, [](const Axis& axis) {
    return axis.name == "threshold" || index_of(axis.coordinates, "threshold");
  });
  return is_taken ? "threshold_state" : "threshold";
}

} // namespace

ExactDatasets declare_exact(Layout& layout, const Model& model, std::int64_t points,
                            const std::vector<double>& times,
                            const std::vector<std::string>& errors) {
  const auto yes_or_no = [&](const char* name, const char* description) {
    return layout.add({name, description, {"side"}, Dataset::category, {"no", "yes"}, 0});
  };
  const auto at_points = [&](const char* name, const char* description) {
    return layout.add({name, description, {"point"}});
  };
  ExactDatasets ids;
  layout.axes = {counted_axis("point", "point", points),
                 {.name = "side", .description = "side", .labels = {"lower", "upper"}}};
  ids.boundary = layout.add({"boundary", "where the state's range ends", {"side"}});
  ids.attracting = yes_or_no("attracting", "whether paths can tend to the boundary");
  ids.attainable = yes_or_no("attainable", "whether they can reach it in a finite time");
  ids.state = at_points("state", "the states at which the densities are given");
  ids.log_scale_density =
      at_points("log_scale_density", "natural logarithm of the scale density, 0 at the start");
  ids.log_speed_density = at_points("log_speed_density", "natural logarithm of the speed density");
  ids.stationary_density =
      at_points("stationary_density", "the stationary density; NaN if there is none");
  ids.stationary_mean = layout.add({"stationary_mean", "its mean"});
  ids.stationary_mode = layout.add({"stationary_mode", "its mode"});
  if (model.conditions.empty()) {
    return ids;
  }
  layout.axes.push_back(condition_axis(model));
  ids.time = {
      layout.add({"mean_time", "mean time to the first condition; infinite if it may never come"}),
      layout.add({"sd_time", "standard deviation of the time"})};
  ids.log10_time = {layout.add({"log10_mean_time", "for means beyond 1e308"}),
                    layout.add({"log10_sd_time", "for deviations beyond 1e308"})};
  ids.probability = layout.add({"probability", "that a condition comes first", {"condition"}});
  ids.threshold = layout.add({.name = threshold_name(layout),
                              .description = "the state at which a condition is met; NaN if none",
                              .axes = {"side"},
                              .is_optional = true});
  if (!errors.empty()) {
    std::vector<std::string> axes;
    if (errors.size() > 1) {
      layout.axes.push_back({.name = "error", .description = "error δ", .labels = errors});
      axes = {"error"};
    }
    const char* least = "its least value within the stated errors";
    ids.lower = {layout.add({"mean_time_lower", least, axes}),
                 layout.add({"sd_time_lower", least, axes})};
    ids.upper = {layout.add({"mean_time_upper", "its greatest", axes}),
                 layout.add({"sd_time_upper", "its greatest", axes})};
  }
  if (!times.empty()) {
    layout.axes.push_back({"time", "t", times});
    ids.survival = layout.add({"survival", "probability that no condition has been met", {"time"}});
    ids.survival_error = layout.add({"survival_error", "a bound on its numerical error", {"time"}});
    ids.density = layout.add({"density", "probability density of the time", {"time"}});
  }
  return ids;
}

void declare_discrete(Layout& layout, const Model& model, ExactDatasets& ids) {
  const auto add = [&](const char* name, const char* description,
                       std::vector<std::string> axes = {}) {
    return layout.add(
        {.name = name, .description = description, .axes = std::move(axes), .is_optional = true});
  };
  ids.truncation_error =
      add("truncation_error", "relative error from leaving out the farthest states; 0 if none are");
  ids.quasi_stationary_density = add("quasi_stationary_density",
                                     "probability of a state among the paths that last", {"point"});
  ids.quasi_stationary_mean = add("quasi_stationary_mean", "its mean");
  ids.quasi_stationary_mode = add("quasi_stationary_mode", "its mode");
  ids.decay_rate = add("decay_rate", "the rate at which those paths end");
  ids.log10_decay_rate = add("log10_decay_rate", "for rates below 1e-308");
  if (model.conditions.empty()) {
    return;
  }
  ids.diffusion_time = {add("diffusion_mean_time", "the diffusion's mean time; NaN if it has none"),
                        add("diffusion_sd_time", "its deviation")};
  ids.log10_diffusion_time = {add("log10_diffusion_mean_time", "for means beyond 1e308"),
                              add("log10_diffusion_sd_time", "for deviations beyond 1e308")};
  ids.diffusion_probability = add("diffusion_probability", "its probabilities", {"condition"});
}

void put_moments(Cells& cell, const exact::Moments& moments, ExactDatasets::Moments to,
                 ExactDatasets::Moments logs) {
  cell[to.mean].push_back(kernel::exp(moments.mean));
  cell[to.deviation].push_back(kernel::exp(moments.deviation));
  if (logs.mean) {
    cell[logs.mean].push_back(moments.mean * std::numbers::log10e);
    cell[logs.deviation].push_back(moments.deviation * std::numbers::log10e);
  }
}

} // namespace shoal
