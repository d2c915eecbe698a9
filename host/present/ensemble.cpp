#include "host/analysis/exact/theory.hpp"
#include "host/present/commands.hpp"
#include "host/present/heavy_tails.hpp"
#include "host/present/histogram_panel.hpp"

#include <fmt/core.h>

#include <numbers>

namespace shoal {
namespace {

class Painter {
public:
  Painter(View& view, plot::Figure& figure)
      : view_(view), result_(view.result()), figure_(figure), names_(result_.labels("variable")),
        variables_(view.indices("variable", 3)), last_(view.indices("time", INT64_MAX).back()),
        has_course_(view.indices("time", 2).size() > 1) {}

  void one_cell() {
    figure_.aspect = 1.4;
    const bool is_listed = has_course_ && !result_.text("at").empty() && last_ < 6;
    figure_.columns = is_listed ? std::max(static_cast<int>(last_) + 1, 2) : has_course_ ? 3 : 2;
    for (const std::int64_t i : variables_) {
      for (std::int64_t time = is_listed ? 0 : last_; time <= last_; ++time) {
        histogram(i, time);
      }
      if (has_course_ && !is_listed) {
        fan(i);
        variance(i);
      }
    }
    if (variables_.size() > 1) {
      cloud();
    }
    if (result_.has("power")) {
      spectrum();
    }
  }

  void over_grid() {
    figure_.columns = 2;
    figure_.aspect = view_.rank() == 1 ? 1.4 : 1;
    view_.hold("time", last_);
    for (const std::int64_t i : variables_) {
      for (const std::string name : {"mean", "variance"}) {
        figure_.panels.push_back(view_.panel(name + " of " + names_[i],
                                             view_.read(name, {{"variable", i}}),
                                             view_.read(name + "_error", {{"variable", i}})));
      }
    }
  }

private:
  void histogram(std::int64_t i, std::int64_t time) {
    const Indices at{{"variable", i}, {"time", time}};
    plot::Panel panel = histogram_panel(names_[i], view_.read("histogram", at),
                                        view_.read("bin_edges", at), view_.read("count", at)[0]);
    panel.title = view_.label("time", time);
    const double mean = view_.read("mean", at)[0];
    const double variance = view_.read("variance", at)[0];
    plot::Series fit{.colour = plot::vermilion, .label = "Gaussian fit"};
    for (int k = 0; k <= 200; ++k) {
      const double x = std::lerp(panel.x.low, panel.x.high, k / 200.0);
      fit.x.push_back(x);
      fit.y.push_back(std::exp(-(x - mean) * (x - mean) / (2 * variance)) /
                      std::sqrt(2 * std::numbers::pi * variance));
    }
    if (auto exact = time == last_ ? exact_stationary_density(view_.result(), view_.cell({}), fit.x)
                                   : std::nullopt) {
      panel.series.push_back(theory_series(fit.x, std::move(*exact), "stationary"));
    }
    panel.series.push_back(std::move(fit));
    figure_.panels.push_back(std::move(panel));
  }

  void fan(std::int64_t i) {
    const std::vector<double> times = view_.coordinates("time");
    const auto quantile = [&](int k) {
      return view_.read("quantiles", {{"variable", i}, {"quantile", k}});
    };
    figure_.panels.push_back(
        {.title = "",
         .x = {"t"},
         .y = {names_[i]},
         .series = {
             {plot::Series::band, times, quantile(0), quantile(6), plot::rgb(0xdcedf9), "98 %"},
             {plot::Series::band, times, quantile(1), quantile(5), plot::rgb(0xaed7f2), "90 %"},
             {plot::Series::band, times, quantile(2), quantile(4), plot::sky, "50 %"},
             {plot::Series::line,
              times,
              view_.read("mean", {{"variable", i}}),
              {},
              plot::black,
              "mean"}}});
  }

  void variance(std::int64_t i) {
    View course = view_;
    course.show("time");
    plot::Panel panel = course.curve_panel("variance of " + names_[i]);
    course.add_curve(panel, view_.read("variance", {{"variable", i}}),
                     view_.read("variance_error", {{"variable", i}}), plot::blue);
    figure_.panels.push_back(std::move(panel));
  }

  void cloud() {
    const auto values = [&](int k) { return view_.read("cloud", {{"variable", variables_[k]}}); };
    figure_.panels.push_back(
        {.title = view_.label("time", result_.info("time").size() - 1),
         .x = {names_[variables_[0]]},
         .y = {names_[variables_[1]]},
         .series = {
             {plot::Series::points, values(0), values(1), {}, plot::blue.faded(0.6), "", 0.7}}});
  }

  void spectrum() {
    for (const bool is_power : {true, false}) {
      plot::Panel panel{.title = "",
                        .x = {is_power ? "angular frequency ω" : "lag", is_power},
                        .y = {is_power ? "power" : "autocorrelation", is_power}};
      for (const std::int64_t i : variables_) {
        panel.series.push_back({plot::Series::line,
                                view_.coordinates(is_power ? "omega" : "lag"),
                                view_.read(panel.y.label, {{"variable", i}}),
                                {},
                                plot::distinct(i),
                                names_[i]});
      }
      figure_.panels.push_back(std::move(panel));
    }
  }

  View& view_;
  const ResultFile& result_;
  plot::Figure& figure_;
  std::vector<std::string> names_;
  std::vector<std::int64_t> variables_;
  std::int64_t last_;
  bool has_course_;
};

} // namespace

void summarize_ensemble(const ResultFile& result, Summary& summary) {
  warn_of_heavy_variables(result, summary);
  if (result.cells() > 1) {
    return;
  }
  const View view(result, {});
  const std::int64_t last = result.info("time").size() - 1;
  summary.add("at the end", view.label("time", last));
  for (const std::int64_t i : view.indices("variable", 8)) {
    const auto text = [&](const std::string& name) {
      const Indices at{{"time", last}, {"variable", i}};
      return with_error(view.read(name, at)[0], view.read(name + "_error", at)[0]);
    };
    summary.add(result.labels("variable")[i],
                fmt::format("mean {}, variance {}, skewness {}, excess kurtosis {}", text("mean"),
                            text("variance"), text("skewness"), text("kurtosis")));
    if (result.has("power")) {
      const std::vector<double> power = view.read("power", {{"variable", i}});
      summary.add("", fmt::format("the power peaks at omega = {:.4g}",
                                  view.coordinates(
                                      "omega")[std::ranges::max_element(power) - power.begin()]));
    }
  }
}

void draw_ensemble(View& view, plot::Figure& figure) {
  Painter painter(view, figure);
  if (view.rank() == 0) {
    painter.one_cell();
  } else {
    painter.over_grid();
  }
}

} // namespace shoal
