#include "host/analysis/passage/conditions.hpp"

#include "host/run/terms.hpp"
#include "kernels/math/exponential.hpp"

#include <algorithm>

namespace shoal {

ConditionSettings::ConditionSettings(Settings& settings)
    : until(settings.parsed({"until", "\"X <= 0.1\"", "An inequality that ends a path", true},
                            [](const Located& text) { return text; })) {}

void ConditionSettings::add_to(ModelSource& source) const {
  std::vector<std::string> texts;
  for (const auto& given : until.in_top_layer()) {
    const Located& condition = source.conditions.emplace_back(*given);
    if (std::ranges::count(texts, condition.text) > 0) {
      throw InputError(condition.place, "this condition is given twice. Keep one of the two.");
    }
    texts.push_back(condition.text);
  }
  until.record(texts);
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

std::vector<double> survival_times(const SampleSettings& settings, double earliest, double horizon,
                                   std::int64_t count) {
  if (const auto listed = settings.listed_times()) {
    return *listed;
  }
  const bool is_even = settings.samples.is_given();
  count = is_even ? settings.samples.within(2, 2, 1'000'001) - 1 : count;
  std::vector<double> times{0};
  for (std::int64_t k = 1; k < count; ++k) {
    const double left = static_cast<double>(count - k) / static_cast<double>(count - 1);
    times.push_back(is_even ? horizon * static_cast<double>(k) / static_cast<double>(count)
                            : horizon * kernel::pow(earliest / horizon, left));
  }
  times.push_back(horizon);
  return times;
}

} // namespace shoal
