#include "host/analysis/equilibria/portrait.hpp"
#include "host/analysis/exact/theory.hpp"
#include "host/base/text.hpp"
#include "host/present/commands.hpp"
#include "host/present/fits.hpp"
#include "host/present/heavy_tails.hpp"
#include "host/present/histogram_panel.hpp"
#include "host/present/overlay.hpp"
#include "host/present/spectra.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

bool are_whole(const std::vector<double>& values) {
  return std::ranges::none_of(values,
                              [](double x) { return x != std::floor(x) && !std::isnan(x); });
}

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
    figure_.columns =
        variables_.size() == 1 && figure_.columns > 3 ? (last_ == 3 ? 2 : 3) : figure_.columns;
    figure_.aspect = figure_.columns > 3 ? 1 : figure_.aspect;
    for (const std::int64_t i : variables_) {
      for (std::int64_t time = is_listed ? 0 : last_; time <= last_; ++time) {
        histogram(i, time);
      }
      if (has_course_ && !is_listed) {
        fan(i);
        variance(i);
      }
    }
    if (variables_.size() > 1 && (!is_listed || last_ < 2) &&
        last_ + 1 == result_.info("time").size()) {
      cloud();
    }
    if (result_.has("power")) {
      spectrum();
    }
  }

  void over_grid() {
    figure_.columns = 2;
    view_.hold("time", last_);
    std::vector<plot::Panel> of_noise;
    std::vector<std::string> left_out;
    for (const std::int64_t i : variables_) {
      for (const std::string name : {"mean", "variance"}) {
        const std::vector<double> values = view_.read(name, {{"variable", i}});
        const std::vector<double> errors = view_.read(name + "_error", {{"variable", i}});
        plot::Panel panel = view_.panel(name + " of " + names_[i], values, errors);
        if (is_constant_within(values, errors)) {
          left_out.push_back(name + " of " + names_[i]);
          of_noise.push_back(std::move(panel));
          continue;
        }
        if (view_.rank() == 1 && !view_.is_cases(view_.axes()[0])) {
          show_power_law(panel, view_.coordinates(view_.axes()[0]), values, errors);
        }
        figure_.panels.push_back(std::move(panel));
      }
    }
    if (figure_.panels.empty()) {
      figure_.panels = std::move(of_noise);
    } else if (!left_out.empty()) {
      figure_.subtitle = "constant within the error, and left out: " + join(left_out);
    }
    figure_.aspect = figure_.panels[0].image ? 1 : 1.4;
  }

private:
  /// A map's state may have come to rest on a whole number from any other.
  [[nodiscard]] bool is_whole(std::int64_t i) const {
    const std::vector<double> last = view_.read("cloud", {{"variable", i}});
    return are_whole(last) && (stepper_of(result_).jumps ||
                               (stepper_of(result_).iterates && Interval::of(last).width() > 0));
  }

  void histogram(std::int64_t i, std::int64_t time) {
    const Indices at{{"variable", i}, {"time", time}};
    const Histogram counts{view_.read("histogram", at), view_.read("bin_edges", at),
                           view_.read("count", at)[0], is_whole(i)};
    plot::Panel panel = histogram_panel(names_[i], counts);
    panel.title = view_.label("time", time);
    std::vector<double> x;
    for (int k = 0; k <= 200; ++k) {
      x.push_back(std::lerp(panel.x.low, panel.x.high, k / 200.0));
    }
    if (auto exact = time == last_ ? exact_stationary_density(view_.result(), view_.cell({}), x)
                                   : std::nullopt) {
      panel.series.push_back(theory_series(x, std::move(*exact), "stationary"));
    }
    const std::vector<double> quantiles = view_.read_along("quantiles", at, "quantile", {2, 3});
    const auto value = [&](const char* dataset) { return view_.read(dataset, at)[0]; };
    const SampleShape shape{value("mean"),
                            value("variance"),
                            value("skewness") > 3 * value("skewness_error"),
                            {quantiles[0], quantiles[1], quantiles[2]}};
    if (auto fit = counts.is_whole ? std::nullopt : fitted_density(counts, shape, x)) {
      panel.series.push_back(std::move(*fit));
    }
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
             {plot::Series::band, times, quantile(0), quantile(6), plot::rgb(0xd8ebf8),
              "98 % of paths"},
             {plot::Series::band, times, quantile(1), quantile(5), plot::rgb(0xa5d1ef), "90 %"},
             {plot::Series::band, times, quantile(2), quantile(4), plot::rgb(0x5aa9dd), "50 %"},
             {plot::Series::line,
              times,
              view_.read("mean", {{"variable", i}}),
              {},
              plot::navy,
              "mean",
              std::min(line_width(view_.read("mean", {{"variable", i}})), 1.0)}}});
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
    if (result_.has("deterministic") && !stepper_of(result_).iterates) {
      add_cycle(figure_.panels.back());
    }
  }

  /// The cycle of the model without noise, if it is not far smaller than the cloud.
  void add_cycle(plot::Panel& panel) const {
    const std::int64_t last = result_.info("time").size() - 1;
    Curve cycle = cycle_from(result_, view_.cell({}),
                             result_.read("deterministic",
                                          (view_.cell({}) * (last + 1) + last) * std::ssize(names_),
                                          std::ssize(names_)));
    if (Interval::of(cycle.x).width() > 0.1 * Interval::of(panel.series[0].x).width()) {
      panel.series.insert(panel.series.begin(), as_deterministic({.x = cycle.x, .y = cycle.y}));
    }
  }

  void spectrum() {
    for (const std::string dataset : {"power", "autocorrelation"}) {
      plot::Panel panel =
          spectral_panel(dataset, variables_.size() == 1 ? names_[variables_[0]] : "");
      for (const std::int64_t i : variables_) {
        plot::Series series = spectral_series(view_, dataset, {{"variable", i}});
        series.label = variables_.size() == 1 ? "" : names_[i];
        style_as_curve(series, panel.series.size(), variables_.size());
        panel.series.push_back(std::move(series));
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
