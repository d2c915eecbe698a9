#include "host/analysis/passage/conditions.hpp"

#include "host/analysis/failures.hpp"
#include "host/analysis/sampling.hpp"
#include "host/analysis/terms.hpp"
#include "host/device/reference.hpp"
#include "kernels/observers/passage.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

Flag until_flag() {
  return {"until", "\"X <= 0.1\"", "An inequality that ends a path", true};
}

void add_conditions(ModelSource& source, Options& options) {
  source.conditions = options.all("until");
  std::vector<std::string> texts;
  for (const Located& condition : source.conditions) {
    if (std::ranges::count(texts, condition.text) > 0) {
      throw InputError(condition.place, "this condition is given twice. Keep one of the two.");
    }
    texts.push_back(condition.text);
  }
  options.note("until", texts);
}

void check_start(const Setup& setup) {
  const Model& model = setup.model;
  CellValues cells(model, setup.grid, setup.spread_cells(4096));
  Evaluator evaluate = term_evaluator(model, cells, [&](int i) { return cells.start(i); }, {{0}});
  for (std::size_t c = 0; c < model.conditions.size(); ++c) {
    const Condition& condition = model.conditions[c];
    if (std::ranges::all_of(evaluate(condition.event).values, [&](double value) {
          return value < 0 || (value == 0 && !condition.is_strict);
        })) {
      throw InputError(model.source.conditions[c].place,
                       "this condition holds at the start already, so the threshold is on the "
                       "wrong side. Turn the inequality round, or move the start with --set.");
    }
  }
}

Axis condition_axis(const Model& model) {
  Axis axis{"condition", "condition"};
  for (const Located& condition : model.source.conditions) {
    axis.labels.push_back(condition.text);
  }
  return axis;
}

std::vector<double> survival_times(Options& options, double earliest, double horizon,
                                   std::int64_t count) {
  if (const auto listed = listed_times(options)) {
    return *listed;
  }
  const bool is_even = options.has("samples");
  count = is_even ? options.count("samples", 2, 2, 1'000'001) - 1 : count;
  std::vector<double> times{0};
  for (std::int64_t k = 1; k < count; ++k) {
    const double left = static_cast<double>(count - k) / static_cast<double>(count - 1);
    times.push_back(is_even ? horizon * static_cast<double>(k) / static_cast<double>(count)
                            : horizon * kernel::pow(earliest / horizon, left));
  }
  times.push_back(horizon);
  return times;
}

Watching::Watching(Setup& setup)
    : transient(setup.time("transient", 0, true)), horizon(setup.time("time", 10'000, false)) {
  if (setup.model.conditions.empty()) {
    throw InputError(fmt::format("passage needs a condition, such as --until \"{} <= 0.1\".",
                                 setup.model.variables[0].name));
  }
  if (transient == 0) {
    check_start(setup);
  }
  // A long step could pass through a condition and out again.
  setup.limit_step((transient + horizon) / 1000);
  const double earliest = setup.method.is_adaptive
                              ? horizon * 1e-6
                              : std::min(std::max(setup.stepping.dt, horizon * 1e-9), horizon / 10);
  times = survival_times(setup.options, earliest, horizon, setup.grid.cells() <= 1000 ? 400 : 50);
}

KernelSpec Watching::kernel() {
  return kernel_for<kernel::Passage>("Passage", "kernels/observers/passage.hpp");
}

Layout Watching::layout(const Model& model) const {
  return {{},
          {{"time", "t", times}, condition_axis(model)},
          {{"mean_time", "mean time to the first condition; see mean_time_kind"},
           {"mean_time_error", "standard error of the mean time"},
           {"mean_time_kind",
            "a mean over censored paths is a lower bound",
            {},
            Dataset::category,
            {"estimate", "lower_bound"},
            0},
           {"sd_time", "standard deviation of the time"},
           {"sd_time_error", "standard error of that deviation"},
           {"probability", "that a condition comes first, and within the time", {"condition"}},
           {"probability_error", "standard error of the probability", {"condition"}},
           {"censored", "share of the paths that met no condition within the time"},
           {"survival", "share of the paths that are still going", {"time"}},
           failed_dataset()}};
}

void Watching::begin(Batch& batch) const {
  using Settings = kernel::Passage::Settings;
  batch.advance(0, transient, Settings{Settings::settling});
  batch.visit(transient, Settings{Settings::starting});
}

} // namespace shoal
