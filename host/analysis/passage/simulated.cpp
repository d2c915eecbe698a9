#include "host/analysis/passage/simulated.hpp"

#include "host/analysis/common/mean_field.hpp"
#include "host/device/reference.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

PassageTimes::PassageTimes(Setup& setup, const SampleSettings& settings)
    : transient(setup.transient(0)), horizon(setup.observed(10'000)) {
  if (setup.model.conditions.empty()) {
    throw InputError(fmt::format("passage needs a condition, such as --until \"{} <= 0.1\".",
                                 setup.model.variables[0].name));
  }
  if (transient == 0) {
    check_start(setup);
  }
  // A long step could pass through a condition and out again.
  setup.limit_step((transient + horizon) / 1000);
  limit_counts(setup, transient + horizon);
  const double earliest = setup.method.is_adaptive
                              ? horizon * 1e-6
                              : std::min(std::max(setup.stepping.dt, horizon * 1e-9), horizon / 10);
  survival = survival_times(settings, earliest, horizon, setup.grid.cells() <= 1000 ? 400 : 50);
}

void PassageTimes::begin(Batch& batch, Batch::Ends ends) const {
  using Phase = kernel::Passage::Settings;
  batch.advance(0, transient, Phase{Phase::settling}, ends);
  batch.visit(transient, Phase{Phase::starting});
}

KernelSpec passage_kernel() {
  return kernel_for<kernel::Passage>("Passage", "kernels/observers/passage.hpp");
}

PassageDatasets::PassageDatasets(Layout& layout, const Model& model, const PassageTimes& times)
    : mean_time(layout, {"mean_time", "mean time to the first condition; see mean_time_kind"},
                "standard error of the mean time"),
      mean_time_kind(layout.add({"mean_time_kind",
                                 "a mean over censored paths is a lower bound",
                                 {},
                                 Dataset::category,
                                 {"estimate", "lower_bound"},
                                 0})),
      sd_time(layout, {"sd_time", "standard deviation of the time"},
              "standard error of that deviation"),
      probability(
          layout,
          {"probability", "that a condition comes first, and within the time", {"condition"}},
          "standard error of the probability"),
      censored(
          layout.add({"censored", "share of the paths that met no condition within the time"})),
      survival(layout.add({"survival", "share of the paths that are still going", {"time"}})),
      failed(layout.add(failed_dataset())) {
  layout.axes.insert(layout.axes.end(), {{"time", "t", times.survival}, condition_axis(model)});
}

} // namespace shoal
