#include "host/base/interval.hpp"
#include "host/io/plot/ticks.hpp"
#include "host/present/trials.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A noisy run has no state at the early times that lie between its steps.
void drop_gaps(plot::Series& series) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < series.y.size(); ++k) {
    if (!std::isnan(series.y[k])) {
      series.x[kept] = series.x[k];
      series.y[kept++] = series.y[k];
    }
  }
  series.x.resize(kept);
  series.y.resize(kept);
}

/// The first variable's reference, and each method at up to two coarse steps.
plot::Panel courses_panel(const View& view, const TrialCell& cell) {
  const ResultFile& result = cell.result;
  const std::int64_t variable = view.indices("variable", 1)[0];
  const std::vector<double> times = result.read("time");
  const auto of_variable = [&](const std::vector<double>& all) {
    std::vector<double> own;
    for (std::size_t k = variable; k < all.size(); k += all.size() / times.size()) {
      own.push_back(all[k]);
    }
    return own;
  };
  const bool is_closed = result.has("exact_used") && cell["exact_used"] != 0;
  const plot::Series reference{plot::Series::line,
                               times,
                               of_variable(cell.read("reference")),
                               {},
                               plot::rgb(0xcccccc),
                               is_closed ? "exact" : "reference",
                               2.4};
  const Interval range = Interval::of(reference.y);
  const double margin = range.width() > 0 ? range.width() / 4 : NAN;
  plot::Panel panel{
      .title = "",
      .x = {"t", false, 0, cell["horizon"] > 0 ? cell["horizon"] : NAN},
      .y = {(stepper_of(result).is_noisy ? "mean of " : "") + result.label("variable", variable),
            false, range.low - margin, range.high + margin},
      .series = {reference}};
  if (!result.has("state")) {
    return panel;
  }
  const std::vector<double> steps = result.read("step");
  const std::int64_t methods = result.info("method").size();
  for (const std::int64_t method : view.indices("method", 8)) {
    const std::vector<double> errors = cell.read("error", method, methods);
    // Coarser steps than these would leave the panel.
    const auto fits = std::ranges::find_if(errors, [](double error) { return error < 0.5; });
    const std::int64_t first =
        view.held("step").value_or(std::min(fits, errors.end() - 1) - errors.begin());
    const std::int64_t end = std::min(first + (view.held("step") ? 1 : 2), std::ssize(steps));
    for (std::int64_t k = first; k < end; ++k) {
      panel.series.push_back({k == first ? plot::Series::dashes : plot::Series::line,
                              times,
                              of_variable(cell.read("state", method * std::ssize(steps) + k,
                                                    methods * std::ssize(steps))),
                              {},
                              plot::distinct(method),
                              result.label("method", method) + ", step " + plot::typeset(steps[k]),
                              0.9});
      drop_gaps(panel.series.back());
    }
  }
  return panel;
}

plot::Panel ladder_panel(const View& view, const TrialCell& cell, const LadderNames& ladder) {
  const ResultFile& result = cell.result;
  const bool is_noisy = stepper_of(result).is_noisy;
  const std::vector<double> rungs = result.read(ladder.rungs);
  const std::int64_t methods = result.info(ladder.methods).size();
  plot::Panel panel{"", {ladder.rungs, true}, {is_noisy ? "weak error" : "error", true}};
  for (const std::int64_t method : view.indices(ladder.methods, 8)) {
    std::vector<double> errors = cell.read(ladder.errors, method, methods);
    // A run that is off by so much is unstable, and would flatten the rest.
    std::ranges::replace_if(
        errors, [](double error) { return error > 100; }, NAN);
    const double order = &ladder == &step_ladder ? cell.read("order")[method] : NAN;
    const plot::Colour colour = plot::distinct(method + (&ladder == &step_ladder ? 0 : 3));
    panel.series.push_back({plot::Series::points, rungs, errors, {}, colour, "", 2});
    plot::set_pattern(panel.series.back(), method);
    panel.series.push_back({plot::Series::line,
                            rungs,
                            errors,
                            {},
                            colour,
                            result.label(ladder.methods, method) +
                                (std::isnan(order) ? "" : fmt::format(", order {:.2f}", order))});
    plot::set_pattern(panel.series.back(), method);
    if (is_noisy) {
      panel.series.push_back(
          error_bars(rungs, errors, cell.read("sampling_error", method, methods), colour));
    }
  }
  const auto add_level = [&](double level, plot::Colour colour, const char* label) {
    panel.series.push_back(level_line(level, label));
    panel.series.back().colour = colour;
    panel.series.back().pattern = colour == plot::black ? 3 : 4;
  };
  add_level(result.number("accuracy"), plot::black, "accuracy");
  add_level(cell["reference_error"], plot::grey, is_noisy ? "sampling noise" : "reference's error");
  if (&ladder == &own_ladder(result) && cell["own_error"] <= 100) {
    panel.series.push_back({plot::Series::points,
                            {result.number(ladder.flag)},
                            {cell["own_error"]},
                            {},
                            plot::black,
                            fmt::format("--{} {:g}", ladder.flag, result.number(ladder.flag)),
                            3});
  }
  return panel;
}

} // namespace

void draw_convergence(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<double> errors = view.read("own_error");
  std::vector<std::int64_t> worst(view.rank());
  for (std::int64_t rest = worst_of(result, errors, view.read("verdict")), k = view.rank();
       k-- > 0;) {
    const std::int64_t size = std::ssize(view.coordinates(view.axes()[k]));
    worst[k] = rest % size;
    rest /= size;
  }
  for (const std::string& axis : result.grid_axes()) {
    if (std::ranges::count(view.axes(), axis) == 0) {
      view.hold(axis, 0);
    }
  }
  const TrialCell cell{result, view.cell(worst)};
  figure.aspect = 1.25;
  if (result.has("reference") && !result.info("reference").is_axis) {
    figure.panels.push_back(courses_panel(view, cell));
  }
  for (const LadderNames* ladder : {&step_ladder, &tolerance_ladder}) {
    if (has_ladder(result, *ladder)) {
      figure.panels.push_back(ladder_panel(view, cell, *ladder));
    }
  }
  if (view.rank() > 0) {
    for (plot::Panel& panel : figure.panels) {
      panel.title = "the worst cell: " + cell.place();
    }
    figure.panels.push_back(view.panel("error of " + result.text("method"), errors));
  }
  figure.columns = figure.panels.size() == 4 ? 2 : 3;
}

} // namespace shoal
