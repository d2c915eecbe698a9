#include "host/analysis/exact/profile.hpp"
#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/present/commands.hpp"
#include "host/present/exact_times.hpp"
#include "host/study/record.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// From its logarithm, if it lies beyond the doubles.
std::string wide_text(const ResultFile& result, const std::string& name) {
  const double digits = result.read("log10_" + name)[0];
  const double value = result.read(name)[0];
  return digits == INFINITY ? "infinite"
         : std::isfinite(digits) && !std::isnormal(value)
             ? fmt::format("{:.8f}e{:+.0f}", std::pow(10, digits - std::floor(digits)),
                           std::floor(digits))
             : fmt::format("{:.10g}", value);
}

/// What the diffusion gives in place of a chain's time.
std::string diffusion_text(const ResultFile& result, const std::string& name) {
  const double digits = result.read("log10_diffusion_" + name)[0];
  const double ratio = std::pow(10, digits - result.read("log10_" + name)[0]);
  if (std::isnan(digits) && name == "mean_time") {
    return "; the diffusion is refused (without --discrete, the message says why)";
  }
  return std::isnan(digits) || (std::isinf(digits) && std::isnan(ratio))
             ? ""
             : fmt::format(
                   "; the diffusion gives {}{}", wide_text(result, "diffusion_" + name),
                   ratio > 0.1 && ratio < 10 ? fmt::format(" ({:+.1f} %)", 100 * (ratio - 1)) : "");
}

std::string time_text(const ResultFile& result, const std::string& name) {
  std::string text = wide_text(result, name);
  if (is_discrete(result)) {
    return text + diffusion_text(result, name);
  }
  if (!result.has(name + "_lower")) {
    return text;
  }
  const std::vector<double> lower = result.read(name + "_lower");
  const std::vector<double> upper = result.read(name + "_upper");
  const std::vector<std::string> captions =
      lower.size() > 1 ? ExactStudy(result).error_captions() : std::vector<std::string>();
  for (std::int64_t k = 0; k < std::ssize(lower); ++k) {
    text += fmt::format(", and between {:.6g} and {:.6g} {}", lower[k], upper[k],
                        lower.size() == 1 ? "within the errors" : "for " + captions.at(k));
  }
  return text;
}

/// The probability of each count that has a visible share. Nothing if there is no distribution.
void add_counts_panel(const View& view, const std::string& dataset, const std::string& label,
                      plot::Figure& figure) {
  const std::vector<double> states = view.read("state");
  const std::vector<double> shares = view.read(dataset);
  plot::Series series{.colour = plot::blue};
  const double least = 1e-4 * std::ranges::max(shares);
  for (std::size_t k = 0; k < states.size(); ++k) {
    if (shares[k] > least) {
      series.x.push_back(states[k]);
      series.y.push_back(shares[k]);
    }
  }
  if (series.x.size() <= 100) {
    series.kind = plot::Series::points;
    series.size = 1.8;
  }
  if (!series.x.empty()) {
    figure.panels.push_back({.title = "",
                             .x = {Record::of(view.result()).model().state.at(0).name},
                             .y = {label, false, 0},
                             .series = {std::move(series)}});
  }
}

void draw_densities(const View& view, plot::Figure& figure) {
  const auto curve = [](const std::string& x, const std::string& y, std::vector<double> xs,
                        std::vector<double> ys, double end) {
    return plot::Panel{
        .title = "",
        .x = {x, false, x == "t" ? 0 : NAN, end},
        .y = {y},
        .series = {{plot::Series::line, std::move(xs), std::move(ys), {}, plot::blue}}};
  };
  // A single time, or a start on the threshold, gives no curve.
  if (view.result().has("survival") && view.result().info("time").size() > 1 &&
      view.read("mean_time")[0] != 0) {
    const std::vector<double> times = view.coordinates("time");
    const double end = end_of_interest(times, view.read("survival"));
    figure.panels.push_back(curve("t", "density of the time", times, view.read("density"), end));
    figure.panels.push_back(curve("t", "survival", times, view.read("survival"), end));
    if (is_discrete(view.result())) {
      auto panel = figure.panels.rbegin();
      // Late times cost the most, and lie beyond the axis.
      std::vector<double> shown = times;
      while (shown.size() > 2 && shown[shown.size() - 2] >= end) {
        shown.pop_back();
      }
      for (const auto& values : ExactStudy(view.result()).diffusion_curves(view.cell({}), shown)) {
        if (!values.empty()) {
          panel->series[0].label = "whole individuals";
          (panel++)->series.push_back(
              {plot::Series::dashes, shown, values, {}, plot::vermilion, "diffusion"});
        }
      }
    }
  }
  if (is_discrete(view.result())) {
    add_counts_panel(view, "quasi_stationary_density", "quasi-stationary probability", figure);
    add_counts_panel(view, "stationary_density", "stationary probability", figure);
    if (figure.panels.empty()) {
      figure.panels.push_back({"no stationary distribution"});
    }
    return;
  }
  const std::vector<double> states = view.read("state");
  const std::string name = Record::of(view.result()).model().state.at(0).name;
  const std::vector<double> density = view.read("stationary_density");
  if (std::isnan(states[0]) && !figure.panels.empty()) { // The start is on a boundary.
    return;
  }
  if (std::isnan(density[0])) {
    figure.panels.push_back(
        curve(name, "log of the speed density", states, view.read("log_speed_density"), NAN));
    figure.panels.back().title = "no stationary density";
    return;
  }
  // A density that diverges at a boundary would leave one spike, so its end points are left out.
  const std::size_t end = density.size() - 1;
  const std::array diverges{density[0] > 3 * density[1] && density[1] > density[2],
                            density[end] > 3 * density[end - 1] &&
                                density[end - 1] > density[end - 2]};
  if (diverges[0] || diverges[1]) {
    const int first = diverges[0] ? 1 : 0;
    const int cut = diverges[1] ? 1 : 0;
    figure.panels.push_back(curve(name, "stationary density",
                                  {states.begin() + first, states.end() - cut},
                                  {density.begin() + first, density.end() - cut}, NAN));
    figure.panels.back().y.logarithmic = true;
    return;
  }
  std::size_t last = 1;
  for (double mass = 0; last + 1 < states.size() && mass < 0.998; ++last) {
    mass += density[last] * (states[last] - states[last - 1]);
  }
  const auto shown =
      static_cast<std::ptrdiff_t>(std::min(last + states.size() / 25, states.size()));
  figure.panels.push_back(curve(name, "stationary density",
                                {states.begin(), states.begin() + shown},
                                {density.begin(), density.begin() + shown}, NAN));
}

/// The range of a time over the grid, with what lies beyond the doubles.
std::string times_text(const ResultFile& result, const std::string& name) {
  Interval digits;
  std::int64_t infinite = 0;
  result.scan("log10_" + name, [&](std::int64_t, double value) {
    infinite += value == INFINITY ? 1 : 0;
    digits.add(value == INFINITY ? NAN : value);
  });
  if (infinite == 0 && !(digits.high > 308)) {
    return range_text(result, name);
  }
  const auto text = [](double log) {
    return log > 308
               ? fmt::format("{:.3f}e+{:.0f}", std::pow(10, log - std::floor(log)), std::floor(log))
               : fmt::format("{:.4g}", std::pow(10, log));
  };
  std::vector<std::string> parts;
  if (!digits.empty()) {
    parts.push_back(digits.low == digits.high
                        ? text(digits.low)
                        : "from " + text(digits.low) + " to " + text(digits.high));
  }
  if (infinite > 0) {
    parts.push_back("infinite in " + count_of(infinite, "cell"));
  }
  return join(parts, "; ");
}

void summarize_chain(const ResultFile& result, Summary& summary) {
  double error = 0;
  result.scan("truncation_error", [&](std::int64_t, double own) { error = std::fmax(error, own); });
  summary.add("chain", error < 1e-9 ? "whole individuals"
                                    : fmt::format("whole individuals; leaving out the farthest "
                                                  "counts costs a relative error of {:.1g}",
                                                  error));
}

} // namespace

void summarize_exact(const ResultFile& result, Summary& summary) {
  if (is_discrete(result)) {
    summarize_chain(result, summary);
  }
  if (result.cells() > 1) {
    if (!result.has("mean_time")) {
      summary.add("mean", range_text(result, "stationary_mean"));
      return;
    }
    const bool has_draws = result.design_axis(draws_design) != nullptr; // Their quantiles follow.
    summary.add(has_draws ? "over draws" : "mean time",
                (has_draws ? "mean time " : "") + times_text(result, "mean_time"));
    if (is_discrete(result) && !has_draws) {
      summary.add("diffusion", times_text(result, "diffusion_mean_time"));
    }
    return;
  }
  const bool has_long_run = !std::isnan(result.read("boundary")[0]);
  // A chain that cannot move has one state, which is both its ends.
  const std::size_t sides = result.read("boundary")[0] == result.read("boundary")[1] ? 1 : 2;
  for (std::size_t side = 0; side < sides && has_long_run; ++side) {
    summary.add("boundary",
                fmt::format("{:.6g}: {}attracting, {}attainable", result.read("boundary")[side],
                            result.read("attracting")[side] != 0 ? "" : "not ",
                            result.read("attainable")[side] != 0 ? "" : "not "));
  }
  const double mode = result.read("stationary_mode")[0];
  if (has_long_run) {
    summary.add("stationary", !std::isnan(mode)
                                  ? fmt::format("mean {:.8g}, mode {:.8g}",
                                                result.read("stationary_mean")[0], mode)
                              : is_discrete(result) ? "there is no stationary distribution"
                                                    : "there is no stationary density");
  }
  if (is_discrete(result) && !std::isnan(result.read("decay_rate")[0])) {
    summary.add("survivors", fmt::format("quasi-stationary mean {:.8g}, mode {:.8g}, decay rate {}",
                                         result.read("quasi_stationary_mean")[0],
                                         result.read("quasi_stationary_mode")[0],
                                         wide_text(result, "decay_rate")));
  }
  if (result.has("mean_time")) {
    summary.add("mean time", time_text(result, "mean_time"));
    summary.add("deviation", time_text(result, "sd_time"));
    for (std::size_t c = 0; const std::string& condition : result.labels("condition")) {
      const double chance = result.read("probability")[c];
      const double other = is_discrete(result) ? result.read("diffusion_probability")[c] : NAN;
      summary.add("probability",
                  fmt::format("{:.8g} that {} comes first{}", chance, condition,
                              std::abs(other - chance) > 1e-6 * chance
                                  ? fmt::format("; the diffusion gives {:.8g}", other)
                                  : ""));
      ++c;
    }
  }
}

void draw_exact(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::string> conditions =
      result.has("mean_time") ? result.labels("condition") : std::vector<std::string>();
  const View before = view;
  const bool is_one_cell = view.rank() == 0;
  const bool has_curves = !conditions.empty() && add_passage_curves(view, figure);
  figure.aspect = view.rank() == 2 ? 1 : 1.4;
  if (is_one_cell) {
    draw_densities(view, figure);
    return;
  }
  if (conditions.empty()) {
    const bool is_quasi = is_discrete(result) && range_text(result, "stationary_mode") == "none";
    const std::string name = is_quasi ? "quasi_stationary" : "stationary";
    const std::string label = is_quasi ? "quasi-stationary" : "stationary";
    figure.panels = {view.panel(label + " mean", view.read(name + "_mean")),
                     view.panel(label + " mode", view.read(name + "_mode"))};
    return;
  }
  if (!has_curves) {
    figure.panels = {view.panel("mean time", view.read("mean_time")),
                     view.panel("deviation of the time", view.read("sd_time"))};
    if (is_discrete(result)) {
      figure.panels.push_back(
          view.panel("mean time of the diffusion", view.read("diffusion_mean_time")));
    }
  }
  // Where the time is infinite, the chance that it ends is all there is to see.
  bool has_infinite = false;
  result.scan("log10_mean_time", [&](std::int64_t, double digits) {
    has_infinite = has_infinite || digits == INFINITY;
  });
  if (conditions.size() > 1 || figure.panels.empty() || has_infinite) {
    plot::Panel chance = before.panel("probability of " + conditions[0],
                                      before.read("probability", {{"condition", 0}}));
    if (!before.held_text().empty() && before.held_text() != view.held_text()) {
      chance.title += (chance.title.empty() ? "at " : ", at ") + before.held_text();
    }
    if (has_infinite && !figure.panels.empty()) {
      figure.panels[0].title +=
          figure.panels[0].title.empty() ? "blank if infinite" : "; blank if infinite";
    }
    figure.panels.push_back(std::move(chance));
  }
}

} // namespace shoal
