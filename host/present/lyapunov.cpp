#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/angles.hpp"
#include "host/present/commands.hpp"
#include "host/present/noisy_lyapunov.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// With noise, a caution may take back what the regime says.
bool has_cautions(const ResultFile& result) {
  return stepper_of(result).is_noisy && tally(result, "caution").at(0) < result.cells();
}

void draw_regimes(const View& view, plot::Figure& figure) {
  for (const View::Sweep& sweep : view.sweeps()) {
    figure.panels.push_back(view.category_panel("regime", sweep));
  }
  if (has_cautions(view.result())) {
    for (const View::Sweep& sweep : view.sweeps()) {
      figure.panels.push_back(view.category_panel("caution", sweep));
    }
  }
}

void draw_exponents(const View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const auto category = [&](const std::string& dataset) {
    return spaced(
        result.info(dataset).categories.at(static_cast<std::size_t>(view.read(dataset)[0])));
  };
  const bool has_caution = has_cautions(result) && category("caution") != "none";
  plot::Panel panel{"regime: " + category("regime") +
                        (has_caution ? ", caution: " + category("caution") : ""),
                    {"order"},
                    {"Lyapunov exponent"}};
  const std::vector<std::int64_t> orders = view.indices("order", result.info("order").size());
  panel.x.low = static_cast<double>(orders.front()) + 0.5;
  panel.x.high = static_cast<double>(orders.back()) + 1.5;
  panel.series.push_back(level_line(0));
  for (const std::int64_t k : orders) {
    const double value = view.read("exponents", {{"order", k}})[0];
    const double error = view.read("exponent_error", {{"order", k}})[0];
    const auto x = static_cast<double>(k + 1);
    const bool few = orders.size() <= 8;
    panel.series.push_back(
        {plot::Series::line, {x, x}, {value - error, value + error}, {}, plot::black});
    panel.series.push_back({plot::Series::points,
                            {x},
                            {value},
                            {},
                            plot::distinct(few ? k : 0),
                            few ? with_error(value, error) : "",
                            3});
    if (few) {
      panel.x.marks.push_back({x, exponent_name(k)});
    }
  }
  figure.aspect = 1.3;
  figure.panels.push_back(std::move(panel));
}

void draw_curves(const View& view, plot::Figure& figure) {
  figure.aspect = 4;
  figure.columns = 1;
  // Each has its own scale, since a strongly negative exponent would flatten the others.
  for (const std::int64_t k : view.indices("order", 3)) {
    plot::Panel panel = view.curve_panel(exponent_name(k));
    panel.series.push_back(level_line(0));
    for (const View::Sweep& sweep : view.sweeps()) {
      Indices at = sweep.place;
      at["order"] = k;
      view.add_curve(panel, view.read("exponents", at), view.read("exponent_error", at),
                     sweep.colour, sweep.name);
    }
    figure.panels.push_back(std::move(panel));
  }
  draw_rotation(view, figure);
  draw_regimes(view, figure);
}

plot::Panel exponent_map(const View& view, const View::Sweep& sweep, std::int64_t order) {
  Indices at = sweep.place;
  at["order"] = order;
  const std::vector<double> values = view.read("exponents", at);
  plot::Panel map = view.map_panel(
      sweep.titled((sweep.name.empty() ? "Lyapunov exponent " : "") + exponent_name(order)), values,
      plot::Image::centred_on_zero);
  if (!map.image) {
    map.series.insert(map.series.begin(), level_line(0));
    return map;
  }
  // What lies within three errors of zero is noise, however large it is against the other sign.
  map.image->noise = 0;
  for (std::size_t k = 0; const double error : view.read("exponent_error", at)) {
    const double size = std::abs(values[k++]);
    map.image->noise = size <= 3 * error ? std::fmax(map.image->noise, size) : map.image->noise;
  }
  map.image->noise = std::fmin(map.image->noise, std::abs(Interval::of(values).width()) / 50);
  return map;
}

/// Directions that are compared stand in a row, with one colour bar.
void draw_maps_of_exponents(const View& view, plot::Figure& figure) {
  const std::vector<View::Sweep> sweeps = view.sweeps();
  for (const std::int64_t order : view.indices("order", 2)) {
    for (const View::Sweep& sweep : sweeps) {
      figure.panels.push_back(exponent_map(view, sweep, order));
    }
  }
  draw_rotation(view, figure);
  draw_regimes(view, figure);
  if (view.few_valued()) {
    figure.columns = 1;
    figure.aspect = 4;
  } else if (sweeps.size() > 1) {
    figure.columns = static_cast<int>(sweeps.size());
  }
}

/// The range of the first exponent and the most negative of all, over the cells that have them.
struct Extremes {
  Interval first;
  double lowest = 0;
};

Extremes extremes_of(const ResultFile& result) {
  const std::int64_t count = result.info("order").size();
  Extremes extremes;
  result.scan("exponents", [&](std::int64_t position, double value) {
    extremes.lowest = std::isfinite(value) ? std::min(extremes.lowest, value) : extremes.lowest;
    if (position % count == 0) {
      extremes.first.add(value);
    }
  });
  return extremes;
}

} // namespace

std::int64_t unsettled_cells(const ResultFile& result) {
  const std::vector<std::int64_t> status = tally(result, "status");
  return tally(result, "regime").at(static_cast<int>(Regime::undecided)) -
         (result.cells() - status[kernel::ok] - status[kernel::diverged]);
}

void summarize_lyapunov(const ResultFile& result, Summary& summary) {
  const Extremes extremes = extremes_of(result);
  summary.add("regime", tally_text(result, "regime"));
  const bool is_noisy = stepper_of(result).is_noisy;
  if (is_noisy) {
    summarize_noisy_verdicts(result, summary);
  } else if (ran_until_decided(result)) {
    summarize_verdicts(result, summary);
  }
  if (extremes.first.empty()) {
    return;
  }
  if (result.cells() == 1) {
    const std::vector<double> exponents = result.read("exponents");
    const std::vector<double> errors = result.read("exponent_error");
    for (std::size_t k = 0; k < exponents.size(); ++k) {
      summary.add(fmt::format("exponent {}", k + 1), with_error(exponents[k], errors[k]));
    }
    const double dimension = result.read("kaplan_yorke")[0];
    if (!is_noisy || dimension > 0) {
      summary.add("Kaplan-Yorke", std::isnan(dimension) ? "needs more exponents"
                                                        : fmt::format("{:.3f}", dimension));
    }
  } else {
    summary.add("exponent 1",
                fmt::format("from {:.4g} to {:.4g}", extremes.first.low, extremes.first.high));
  }
  summarize_rotation(result, summary);
  if (is_noisy) {
    return;
  }
  if (result.text("precision") == "single" && stepper_of(result).iterates &&
      extremes.first.high > 0) {
    summary.warnings.emplace_back(
        "in single precision, rounding soon makes a chaotic map repeat itself, and a positive "
        "exponent can then be off by far more than its error. Use --precision double for those "
        "cells.");
  }
  const std::int64_t unsettled = unsettled_cells(result);
  if (!ran_until_decided(result) && unsettled * 20 > result.cells()) {
    summary.warnings.push_back(
        count_of(unsettled, "cell") +
        " had not settled, or sat on an unstable point, where an exact start or "
        "rounding had put it. Give a longer --transient and --time, or neither.");
  }
  if (!ran_until_decided(result) && stepper_of(result).has_fixed_step &&
      -extremes.lowest * result.number("dt") > 0.5) {
    summary.warnings.push_back(fmt::format(
        "an exponent of {:.3g} is too fast for a step of {}, and the errors do not include the "
        "step's. Compare with a lower --dt.",
        extremes.lowest, result.text("dt")));
  }
}

void draw_lyapunov(View& view, plot::Figure& figure) {
  if (view.rank() == 0) {
    draw_exponents(view, figure);
  } else if (view.rank() == 1) {
    draw_curves(view, figure);
  } else {
    draw_maps_of_exponents(view, figure);
  }
  view.add_hysteresis(figure);
}

} // namespace shoal
