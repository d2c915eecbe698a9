#include "host/analysis/exact/theory.hpp"
#include "host/base/text.hpp"
#include "host/present/commands.hpp"
#include "host/present/heavy_tails.hpp"
#include "host/present/histogram_panel.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

void warn_of_assumptions(const ResultFile& result, Summary& summary) {
  const std::vector<std::int64_t> counts = tally(result, "assumptions");
  const char* const advice[] = {
      "", "no path reached a condition. Give a longer --window, or a --progress that leads there.",
      "the rate was still changing, so the mean is not to be trusted. Give a longer --window.",
      "the repeats differ too much to trust. Give more --paths, or a better --progress.",
      // NOLINTNEXTLINE(bugprone-suspicious-missing-comma)
      "a reaction is too rare to fire often within the window, but would fire within the mean "
      "time. If it can end paths, as a catastrophe can, the mean is far too long. Give a longer "
      "--window or more --repeats, or for one species use exact --discrete."};
  for (std::size_t k = 1; k < counts.size(); ++k) {
    if (counts.at(k) > 0) {
      summary.warnings.push_back(fmt::format("in {}, {}", count_of(counts[k], "cell"), advice[k]));
    }
  }
}

std::vector<double> evenly(double to) {
  std::vector<double> times;
  for (int k = 0; k <= 120; ++k) {
    times.push_back(to * (k / 120.0) * (k / 120.0));
  }
  return times;
}

void draw_distribution(const View& view, plot::Figure& figure) {
  const std::vector<double> times = view.coordinates("time");
  const std::vector<double> survival = view.read("survival");
  const bool is_rare = view.result().has("rate");
  const double mean = view.read("mean_time")[0];
  plot::Series curve{
      plot::Series::line, times, survival, {}, plot::blue, is_rare ? "splitting" : "paths", 1.6};
  double end = end_of_interest(times, survival);
  if (is_rare && 6 * mean > times.back()) { // The steady rate carries the curve on.
    end = 6 * mean;
    for (const double time : evenly(end - times.back())) {
      curve.x.push_back(times.back() + time);
      curve.y.push_back(survival.back() * std::exp(-view.read("rate")[0] * time));
    }
  }
  const std::vector<double> even = evenly(end);
  const std::optional<ExactPassage> exact = exact_passage(view.result(), view.cell({}), even);
  if (!is_rare) {
    const double paths = std::max(view.result().number("paths"), 1.0) - view.read("failed")[0];
    figure.panels.push_back(
        histogram_panel("passage time", {view.read("histogram"), view.read("bin_edges"), paths,
                                         stepper_of(view.result()).iterates}));
    figure.panels.back().x.high =
        std::min(figure.panels.back().x.high, std::max(end, 2 * figure.panels.back().x.low));
    if (exact) {
      figure.panels.back().series.push_back(theory_series(even, exact->density));
    }
  }
  for (const bool logarithmic : {false, true}) {
    figure.panels.push_back(
        {.title = "",
         .x = {"t", false, 0, end},
         .y = {"survival", logarithmic, logarithmic ? 5e-4 : 0, logarithmic ? 1.3 : 1.03},
         .series = {curve}});
    if (exact) {
      figure.panels.back().series.push_back(theory_series(even, exact->survival));
    }
  }
}

/// At up to 200 cells along the one axis shown.
void add_exact_moments(const View& view, plot::Panel& means, plot::Panel& deviations) {
  const std::vector<double> all = view.coordinates(view.axes()[0]);
  std::vector<double> x;
  std::vector<std::int64_t> cells;
  for (std::int64_t k = 0; k < std::ssize(all); k += std::ssize(all) / 200 + 1) {
    x.push_back(all[k]);
    cells.push_back(view.cell({k}));
  }
  if (const auto exact = exact_moments(view.result(), cells)) {
    means.series.push_back(theory_series(x, exact->means));
    deviations.series.push_back(theory_series(x, exact->deviations));
    means.y.logarithmic = means.y.logarithmic || spans_decades(exact->means);
    deviations.y.logarithmic = deviations.y.logarithmic || spans_decades(exact->deviations);
  }
}

} // namespace

double end_of_interest(const std::vector<double>& times, const std::vector<double>& survival) {
  std::size_t last = 1;
  while (
      last + 1 < times.size() &&
      (survival[last] > 1e-3 * (1 - survival.back()) + survival.back() || survival.back() > 0.01)) {
    ++last;
  }
  return std::max(times[std::min(last, times.size() - 1)], 1e-300);
}

void summarize_passage(const ResultFile& result, Summary& summary) {
  const std::int64_t bounded = tally(result, "mean_time_kind").at(1);
  if (result.cells() == 1) {
    const auto text = [&](const std::string& name, std::size_t k = 0) {
      return with_error(result.read(name)[k], result.read(name + "_error")[k]);
    };
    summary.add("mean time", (bounded > 0 ? "at least " : "") + text("mean_time") +
                                 (bounded > 0 ? " (a lower bound)" : ""));
    summary.add("deviation", (bounded > 0 ? "at least " : "") + text("sd_time"));
    for (std::size_t c = 0; const std::string& condition : result.labels("condition")) {
      summary.add("probability",
                  fmt::format("{} that {} comes first, by t = {}", text("probability", c++),
                              condition, result.text("time")));
    }
    if (bounded > 0) {
      summary.add("censored",
                  fmt::format("{:.3g} % of the paths", 100 * result.read("censored")[0]));
    }
  } else {
    summary.add("mean time", range_text(result, "mean_time"));
  }
  if (bounded > 0) {
    summary.warnings.push_back(
        fmt::format("in {}, paths were censored at t = {}, so the mean and the deviation are only "
                    "lower bounds. Give a longer --time{}.",
                    count_of(bounded, "cell"), result.text("time"),
                    stepper_of(result).is_noisy ? ", or --rare" : ""));
  }
  if (const std::int64_t instant =
          count_where(result, "mean_time", [](double mean) { return mean == 0; });
      instant > 0) {
    summary.warnings.push_back(fmt::format("in {}, a condition holds at the start already, so the "
                                           "time is 0. Move the start or the threshold.",
                                           count_of(instant, "cell")));
  }
  const double dt =
      stepper_of(result).is_noisy && stepper_of(result).has_fixed_step ? result.number("dt") : 0;
  if (const std::int64_t brief =
          count_where(result, "mean_time", [&](double mean) { return mean > 0 && mean < 10 * dt; });
      brief > 0) {
    summary.warnings.push_back(fmt::format("in {}, paths end within ten steps on average, which "
                                           "biases the times and the probabilities. Lower --dt.",
                                           count_of(brief, "cell")));
  }
  if (result.has("assumptions")) {
    warn_of_assumptions(result, summary);
  } else {
    warn_of_heavy_times(result, summary);
  }
}

void draw_passage(View& view, plot::Figure& figure) {
  figure.aspect = view.rank() == 2 ? 1 : 1.4;
  if (view.rank() == 0) {
    draw_distribution(view, figure);
    return;
  }
  const bool is_bounded = std::ranges::count(view.read("mean_time_kind"), 1) > 0;
  for (const std::string name : {"mean_time", "sd_time"}) {
    const std::string title = name == "sd_time" ? "deviation of the time"
                              : is_bounded      ? "mean time (a lower bound where censored)"
                                                : "mean time";
    figure.panels.push_back(view.panel(title, view.read(name), view.read(name + "_error")));
  }
  if (view.rank() == 1 && !view.is_cases(view.axes()[0])) {
    add_exact_moments(view, figure.panels[0], figure.panels[1]);
  }
  const std::vector<std::string> conditions = view.result().labels("condition");
  for (const std::int64_t c : view.indices(
           "condition", conditions.size() > 1 || is_bounded || view.result().has("rate") ? 4 : 0)) {
    figure.panels.push_back(view.panel("probability of " + conditions[c],
                                       view.read("probability", {{"condition", c}}),
                                       view.read("probability_error", {{"condition", c}})));
  }
}

} // namespace shoal
