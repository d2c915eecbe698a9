#include "host/analysis/convergence/runs.hpp"

#include "host/run/terms.hpp"
#include "host/study/substudy.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace shoal::convergence {
namespace {

Substudy substudy_of(const Setup& setup, const Trial& trial, const std::vector<double>& times,
                     bool is_reference) {
  Substudy study{setup.is_noisy() ? "ensemble" : "simulate", {{"method", trial.method}}};
  const auto add = [&](const char* name, auto value) {
    study.flags.emplace_back(name, fmt::format("{}", value));
  };
  add("at", fmt::format("{}", fmt::join(times, ",")));
  if (std::isfinite(trial.dt)) {
    add("dt", trial.dt);
  }
  if (trial.tolerance > 0) {
    add("tolerance", trial.tolerance);
  }
  if (is_reference) {
    add("precision", "double");
  }
  // The steps that the reference's bound forces on it are no sign of stiffness.
  if (const double forced = times.back() / trial.dt;
      is_reference && trial.tolerance > 0 &&
      (forced > 1e6 || setup.settings.max_steps.is_given())) {
    const auto most = static_cast<double>(
        setup.settings.max_steps.within(10'000'000, 100, std::llround(max_steps)));
    add("max-steps", std::llround(std::min(most + 2 * forced, max_steps)));
  }
  if (setup.is_noisy()) {
    add("paths", setup.paths);
    add("bins", 1);
  }
  // The reference has noise of its own, unless another seed would also draw other cells.
  if (is_reference && !setup.grid.axis_of(GridAxis::draws)) {
    add("seed", setup.stepping.seed ^ 1U);
  }
  return study;
}

Course course_in(const Setup& setup, const MemorySink& result, std::int64_t cell,
                 const std::vector<bool>& is_skipped) {
  const auto read = [&](const char* name) {
    const auto& all = result.values({index_of(result.layout().datasets, name).value()});
    const std::int64_t size = std::ssize(all) / setup.grid.cells();
    return std::vector(all.begin() + cell * size, all.begin() + (cell + 1) * size);
  };
  const int status = static_cast<int>(read("status")[0]);
  if (!setup.is_noisy()) {
    return {.state = read("state"), .status = status};
  }
  Course course{read("mean"), read("mean_error"), read("variance"), read("variance_error"),
                status,       is_skipped};
  const std::size_t variables = setup.model.variables.size();
  const std::vector<double> counts = read("count");
  for (std::size_t k = 0; k < course.state.size(); ++k) {
    // The paths that are left are no fair sample.
    const bool is_whole = counts[k / variables] == static_cast<double>(setup.paths);
    course.state[k] = is_whole ? course.state[k] : NAN;
  }
  for (std::vector<double>* values :
       {&course.state, &course.state_error, &course.variance, &course.variance_error}) {
    for (std::size_t k = 0; k < is_skipped.size(); ++k) {
      values->insert(values->begin() + static_cast<std::ptrdiff_t>(k * variables),
                     is_skipped[k] ? variables : 0, NAN);
    }
  }
  return course;
}

} // namespace

std::vector<Course> run_trial(const Setup& setup, const Trial& trial,
                              const std::vector<double>& times, bool is_reference) {
  std::vector<bool> is_skipped;
  std::vector<double> taken;
  for (const double time : times) {
    is_skipped.push_back(setup.is_noisy() && !is_multiple(time, trial.dt));
    if (!is_skipped.back()) {
      taken.push_back(time);
    }
  }
  const MemorySink result = setup.run_substudy(substudy_of(setup, trial, taken, is_reference));
  std::vector<Course> courses;
  courses.reserve(setup.grid.cells());
  for (std::int64_t cell = 0; cell < setup.grid.cells(); ++cell) {
    courses.push_back(course_in(setup, result, cell, is_skipped));
  }
  return courses;
}

std::vector<double> pushes_in(const Setup& setup, std::int64_t cell, double time) {
  constexpr double nudge = 0x1p-26;
  const std::size_t variables = setup.model.variables.size();
  CellValues values(setup.model, setup.grid, {cell});
  // Entry j has variable j nudged, and the last entry has none.
  const auto start = [&](int i) {
    Column column{std::vector(variables + 1, values.start(i)[0])};
    column.values[i] *= 1 + nudge;
    return column;
  };
  Evaluator evaluate = term_evaluator(setup.model, values, start, Column{{0}});
  std::vector<double> pushes;
  for (const Variable& variable : setup.model.variables) {
    const Column& rate = evaluate(variable.drift);
    double sum = 0;
    for (std::size_t j = 0; j < variables; ++j) {
      sum += std::abs(rate[j] - rate[variables]) / nudge * time;
    }
    pushes.push_back(std::isfinite(sum) ? sum : 0);
  }
  return pushes;
}

} // namespace shoal::convergence
