#include "host/analysis/exact/profile.hpp"
#include "host/present/commands.hpp"
#include "host/present/exact_times.hpp"
#include "host/study/record.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::string time_text(const ResultFile& result, const std::string& name) {
  const double digits = result.read("log10_" + name)[0];
  const double value = result.read(name)[0];
  std::string text = digits == INFINITY ? "infinite"
                     : std::isinf(value)
                         ? fmt::format("{:.8f}e+{:.0f}", std::pow(10, digits - std::floor(digits)),
                                       std::floor(digits))
                         : fmt::format("{:.10g}", value);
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
  }
  const std::vector<double> states = view.read("state");
  const std::string name = Record::of(view.result()).model().state.at(0).name;
  const std::vector<double> density = view.read("stationary_density");
  if (std::isnan(density[0])) {
    figure.panels.push_back(
        curve(name, "log of the speed density", states, view.read("log_speed_density"), NAN));
    figure.panels.back().title = "no stationary density";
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

} // namespace

void summarize_exact(const ResultFile& result, Summary& summary) {
  if (result.cells() > 1) {
    summary.add(result.has("mean_time") ? "mean time" : "mean",
                range_text(result, result.has("mean_time") ? "mean_time" : "stationary_mean"));
    return;
  }
  for (std::size_t side = 0; side < 2; ++side) {
    summary.add("boundary",
                fmt::format("{:.6g}: {}attracting, {}attainable", result.read("boundary")[side],
                            result.read("attracting")[side] != 0 ? "" : "not ",
                            result.read("attainable")[side] != 0 ? "" : "not "));
  }
  const double mode = result.read("stationary_mode")[0];
  summary.add("stationary", std::isnan(mode)
                                ? "there is no stationary density"
                                : fmt::format("mean {:.8g}, mode {:.8g}",
                                              result.read("stationary_mean")[0], mode));
  if (result.has("mean_time")) {
    summary.add("mean time", time_text(result, "mean_time"));
    summary.add("deviation", time_text(result, "sd_time"));
    for (std::size_t c = 0; const std::string& condition : result.labels("condition")) {
      summary.add("probability", fmt::format("{:.8g} that {} comes first",
                                             result.read("probability")[c++], condition));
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
    figure.panels = {view.panel("stationary mean", view.read("stationary_mean")),
                     view.panel("stationary mode", view.read("stationary_mode"))};
    return;
  }
  if (!has_curves) {
    figure.panels = {view.panel("mean time", view.read("mean_time")),
                     view.panel("deviation of the time", view.read("sd_time"))};
  }
  // Where the time is infinite throughout, the chance that it ends is all there is to see.
  if (conditions.size() > 1 || figure.panels.empty()) {
    plot::Panel chance = before.panel("probability of " + conditions[0],
                                      before.read("probability", {{"condition", 0}}));
    if (!before.held_text().empty() && before.held_text() != view.held_text()) {
      chance.title += (chance.title.empty() ? "at " : ", at ") + before.held_text();
    }
    figure.panels.push_back(std::move(chance));
  }
}

} // namespace shoal
