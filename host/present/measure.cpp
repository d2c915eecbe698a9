#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/cell_tally.hpp"
#include "host/present/designs.hpp"
#include "host/present/sensitivity.hpp"

#include "kernels/status.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

// The codes of `caution`.
constexpr int drifting_code = 1;
constexpr int on_threshold_code = 2;

void warn_of_cautions(const ResultFile& result, Summary& summary) {
  const std::vector<std::string> labels = result.labels("quantity");
  const auto count = std::ssize(labels);
  std::map<std::pair<int, std::int64_t>, CellTally> cells;
  result.scan("caution", [&](std::int64_t position, double code) {
    if (code != 0) {
      cells[{static_cast<int>(code), position % count}].add(position / count);
    }
  });
  for (const auto& [which, tally] : cells) {
    const std::string label = printable(labels[which.second]);
    if (which.first == drifting_code) {
      summary.warnings.push_back(
          fmt::format("{} is still drifting in {}: it differs between the halves of the run. If "
                      "you want its long-term value, give a longer --transient or --time.",
                      label, tally.text(result)));
    } else if (which.first == on_threshold_code) {
      summary.warnings.push_back(fmt::format(
          "{}: in {}, the trajectory stays within the integrator's error of a threshold, so its "
          "side is in doubt. Move the threshold, or lower --tolerance. If a switch holds it there, "
          "write the inequality as the model does.",
          label, tally.text(result)));
    } else if (which.second == 0) {
      summary.warnings.push_back(fmt::format(
          "in {}, a population fell below the least number that can be held, and would have come "
          "back. {}",
          tally.text(result),
          result.text("precision") == "single"
              ? "Use --precision double."
              : "Add a little immigration, or use the population's logarithm as the variable."));
    }
  }
}

std::vector<double> errors_in(const View& view, const Indices& at) {
  return view.result().has("measure_error") ? view.read("measure_error", at)
                                            : std::vector<double>();
}

/// Each has a scale of its own, which takes in zero.
void draw_one_cell(const View& view, plot::Figure& figure) {
  figure.aspect = 5;
  figure.columns = 1;
  for (const auto& [label, dataset, at, is_exponential] : measured_quantities(view)) {
    const double value = view.read(dataset, at)[0];
    const std::vector<double> errors = errors_in(view, at);
    const double error = errors.empty() ? 0 : errors[0];
    figure.panels.push_back(
        {label + " = " + with_error(value, error),
         {},
         {"", false, -1, 1, {{0, ""}}},
         {},
         {{plot::Series::band, {0, value}, {-0.5, -0.5}, {0.5, 0.5}, plot::sky},
          {plot::Series::line, {value - error, value + error}, {0, 0}, {}, plot::black}}});
  }
}

plot::Panel quantity_curves(const View& view, const CellNumber& number) {
  plot::Panel panel = view.curve_panel(number.label);
  plot::Series drifting{
      .kind = plot::Series::points, .colour = plot::orange, .label = "drifting", .size = 1.8};
  const std::vector<double> x = view.coordinates(view.axes()[0]);
  panel.y.logarithmic = true;
  for (View::Sweep sweep : view.sweeps()) {
    sweep.place.insert(number.at.begin(), number.at.end());
    const std::vector<double> values = view.read("measure", sweep.place);
    view.add_curve(panel, values, errors_in(view, sweep.place), sweep.colour, sweep.name);
    panel.y.logarithmic = panel.y.logarithmic && fills_decades(values);
    for (std::size_t k = 0; const double code : view.read("caution", sweep.place)) {
      drifting.x.insert(drifting.x.end(), code == drifting_code ? 1 : 0, x[k]);
      drifting.y.insert(drifting.y.end(), code == drifting_code ? 1 : 0, values[k]);
      ++k;
    }
  }
  if (!drifting.x.empty()) {
    panel.series.push_back(std::move(drifting));
  }
  return panel;
}

/// Where any quantity drifts, if one does.
void add_drift_map(const View& view, plot::Figure& figure) {
  std::vector<double> codes(view.read("status").size());
  for (const CellNumber& number : measured_quantities(view)) {
    std::ranges::transform(codes, view.read("caution", number.at), codes.begin(),
                           [](double any, double code) { return code == drifting_code ? 1 : any; });
  }
  if (std::ranges::count(codes, 1) > 0) {
    figure.panels.push_back(
        view.category_panel("means over time", std::move(codes),
                            {{"steady", plot::rgb(0xf0f0f0)}, {"drifting", plot::orange}}));
  }
}

} // namespace

std::vector<CellNumber> measured_quantities(const View& view) {
  std::vector<CellNumber> numbers;
  for (const std::int64_t k : view.indices("quantity", INT64_MAX)) {
    numbers.push_back({view.result().label("quantity", k), "measure", {{"quantity", k}}});
  }
  return numbers;
}

void summarize_measure(const ResultFile& result, Summary& summary) {
  warn_of_cautions(result, summary);
  if (result.has("sobol_first")) {
    summarize_sensitivity(result, summary);
  }
  if (result.design_axis(draws_design) != nullptr) {
    return;
  }
  const std::vector<std::string> labels = result.labels("quantity");
  std::vector<Interval> ranges(labels.size());
  result.scan("measure", [&](std::int64_t position, double value) {
    ranges[position % ranges.size()].add(value);
  });
  for (std::int64_t k = 0; const Interval& range : ranges) {
    const double error = result.cells() == 1 && result.has("measure_error")
                             ? result.read("measure_error", k, 1)[0]
                             : 0;
    summary.add(labels[k++],
                range.empty() ? "none"
                : range.low == range.high
                    ? (error > 0 ? with_error(range.low, error) : fmt::format("{:.8g}", range.low))
                    : fmt::format("from {:.6g} to {:.6g}", range.low, range.high));
  }
}

void draw_measure(View& view, plot::Figure& figure) {
  if (view.draws() != nullptr) {
    if (view.result().has("sobol_first")) {
      draw_sensitivity(view, figure);
    } else {
      draw_against_factors(view, measured_quantities(view), figure);
    }
    return;
  }
  if (view.rank() == 0) {
    draw_one_cell(view, figure);
    return;
  }
  for (const CellNumber& number : measured_quantities(view)) {
    if (view.rank() == 1) {
      figure.panels.push_back(quantity_curves(view, number));
      continue;
    }
    for (View::Sweep sweep : view.sweeps()) {
      sweep.place.insert(number.at.begin(), number.at.end());
      figure.panels.push_back(view.panel(sweep.titled(number.label),
                                         view.read("measure", sweep.place),
                                         errors_in(view, sweep.place), fills_decades));
    }
  }
  if (view.rank() == 2) {
    add_drift_map(view, figure);
  }
  if (std::ranges::max(view.read("status")) != kernel::ok) {
    figure.panels.push_back(view.category_panel("status"));
  }
  view.add_hysteresis(figure);
  figure.aspect = figure.panels[0].image ? 1 : 1.4;
  figure.columns = figure.panels.size() == 4 || view.sweeps().size() > 1 ? 2 : 3;
}

} // namespace shoal
