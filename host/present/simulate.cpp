#include "host/base/append.hpp"
#include "host/base/span.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/angles.hpp"
#include "host/present/arrays.hpp"
#include "host/present/commands.hpp"
#include "host/present/overlay.hpp"
#include "host/present/spectra.hpp"

#include <utility>

#include <numbers>

namespace shoal {
namespace {

constexpr std::int64_t most_variables = 6;

/// One trajectory among those drawn.
struct Trace {
  Indices place;
  std::string label;
  const char* dataset = "state";
};

/// A value at each time or, where those are too many to draw, the least and the greatest of each
/// few. A stride would alias a cycle.
plot::Series course_of(const View& view, const std::string& dataset, const Indices& at,
                       std::int64_t most_points) {
  const std::int64_t size = view.result().info("time").size();
  const std::int64_t run = size <= most_points ? 1 : 2 * size / most_points + 1;
  plot::Series series;
  for_each_block(size, run * ((1 << 20) / run + 1), [&](Span block) {
    const Selection part{block.first, block.count};
    const std::vector<double> times = view.result().read("time", {part});
    const std::vector<double> values = view.read_along(dataset, at, "time", part);
    for (auto first = values.begin(); first != values.end();) {
      const auto end = first + std::min<std::int64_t>(run, values.end() - first);
      const auto [low, high] = std::minmax_element(std::exchange(first, end), end);
      for (const auto chosen : std::set{low, high}) {
        series.x.push_back(times[chosen - values.begin()]);
        series.y.push_back(*chosen);
      }
    }
  });
  return series;
}

class TracePainter {
public:
  explicit TracePainter(const View& view)
      : view_(view), result_(view.result()), names_(result_.labels("variable")),
        is_map_(stepper_of(result_).iterates) {
    std::vector<Trace> cells(1);
    for (const std::string& axis : view.axes()) {
      for (const Trace& outer : std::exchange(cells, {})) {
        for (const std::int64_t index : spread_indices(result_.info(axis).size(), most_curves)) {
          Trace& own = cells.emplace_back(outer);
          own.place[axis] = index;
          own.label += (own.label.empty() ? "" : ", ") + view.legend_label(axis, index);
        }
      }
    }
    for (Trace cell : cells) {
      for (const std::int64_t path : view.indices("path", cells.size() > 1 ? 1 : 20)) {
        cell.place["path"] = path;
        traces_.push_back(cell);
      }
    }
    has_cells_ = cells.size() > 1;
  }

  /// A variable's, or an output's.
  [[nodiscard]] plot::Panel course(const std::string& axis, std::int64_t index) const {
    plot::Panel panel{.title = "", .x = {"t"}, .y = {result_.label(axis, index)}};
    add_traces(panel, axis == "variable", [&](Trace trace) {
      trace.place[axis] = index;
      plot::Series series = course_of(view_, axis == "output" ? "outputs" : trace.dataset,
                                      trace.place, 1'000'001 / std::ssize(traces_));
      series.kind = is_map_ && series.x.size() > 200 ? plot::Series::points : plot::Series::line;
      return series;
    });
    panel.x.logarithmic = !panel.series.empty() && fills_decades(panel.series[0].x);
    // Lines guide the eye between a few iterates or samples.
    for (std::size_t i = 0, count = panel.series.size(); i < count; ++i) {
      if (plot::Series own = panel.series[i]; own.is_line() && (is_map_ || own.x.size() < 20)) {
        panel.series[i].size = 0.5;
        panel.series.push_back({plot::Series::points,
                                own.x,
                                own.y,
                                {},
                                own.colour,
                                "",
                                own.x.size() <= 60 ? 1.6 : 1.0,
                                own.role,
                                0,
                                own.marker});
      }
    }
    return panel;
  }

  /// Of two variables, or of three.
  [[nodiscard]] plot::Panel phase_space(const std::vector<std::int64_t>& variables) const {
    const std::int64_t size = result_.info("time").size();
    // More would only fill the same area with ink, and take seconds.
    const std::int64_t count =
        std::min(size, std::max<std::int64_t>(100'000 / std::ssize(traces_), 20'000));
    plot::Panel panel{count < size ? "the last " + count_of(count, "sample") : "",
                      {names_[variables[0]]},
                      {names_[variables[1]]}};
    if (variables.size() > 2) {
      panel.z = {names_[variables[2]]};
    }
    add_traces(panel, true, [&](Trace trace) {
      const auto values = [&](std::size_t k) {
        trace.place["variable"] = variables[k];
        return view_.read_along(trace.dataset, trace.place, "time", {size - count, count});
      };
      plot::Series series{is_map_ || size < 20 ? plot::Series::points : plot::Series::line,
                          values(0), values(1)};
      series.has_arrows = !stepper_of(result_).is_noisy && turns_in(series.y) <= 60;
      if (panel.z) {
        series.z = values(2);
      } else {
        wrap_series(result_, variables[0], variables[1], series);
      }
      return series;
    });
    return panel;
  }

  [[nodiscard]] plot::Panel spectral(const std::string& dataset, std::int64_t variable) const {
    plot::Panel panel = spectral_panel(dataset, names_[variable]);
    add_traces(panel, false, [&](Trace trace) {
      trace.place["variable"] = variable;
      return spectral_series(view_, dataset, trace.place);
    });
    if (dataset == "autocorrelation" && stepper_of(result_).is_noisy) {
      panel.x.high = panel.series[0].x.back() / 4; // At longer lags, one path gives mostly noise.
    }
    return panel;
  }

private:
  void add_traces(plot::Panel& panel, bool has_calm_form,
                  const std::function<plot::Series(Trace)>& series_of) const {
    const auto sized = [&](const Trace& trace) {
      plot::Series series = series_of(trace);
      series.size = series.is_line() ? line_width(series.y) : dot_size(series.x.size());
      return series;
    };
    for (const Trace& trace : traces_) {
      plot::Series series = sized(trace);
      const std::size_t i = panel.series.size();
      series.label = trace.label;
      if (has_cells_) {
        style_as_curve(series, i, traces_.size());
      } else {
        series.colour = traces_.size() > 1             ? plot::distinct(i % 4).faded(0.75)
                        : result_.has("deterministic") ? under_deterministic
                                                       : plot::blue;
      }
      panel.series.push_back(std::move(series));
    }
    if (has_calm_form && !has_cells_ && result_.has("deterministic")) {

      panel.series[0].label = traces_.size() == 1 ? "with noise" : "";
      panel.series.push_back(as_deterministic(sized({{}, "", "deterministic"})));
    }
  }

  const View& view_;
  const ResultFile& result_;
  std::vector<std::string> names_;
  bool is_map_;
  std::vector<Trace> traces_;
  bool has_cells_ = false;
};

void add_final_states(const View& view, const std::vector<std::int64_t>& variables,
                      plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::int64_t time = view.held("time").value_or(result.info("time").size() - 1);
  for (const std::int64_t variable : variables) {
    const Indices at{{"path", view.indices("path", 1)[0]}, {"time", time}, {"variable", variable}};
    figure.panels.push_back(
        view.panel(result.label("variable", variable) + " at " + view.label("time", time),
                   view.read("state", at)));
  }
}

/// A row of panels for each long array, and then the other variables and outputs. False if there is
/// no such array.
bool draw_arrays(const View& view, const TracePainter& painter, plot::Figure& figure) {
  constexpr std::size_t most_panels = 9;
  const ResultFile& result = view.result();
  if (view.rank() > 0 || view.held("variable") ||
      std::ranges::none_of(group_names(result.labels("variable")), &NameGroup::is_long)) {
    return false;
  }
  std::vector<plot::Panel> singles;
  for (const std::string axis : {"variable", "output"}) {
    for (const NameGroup& group :
         result.has(axis) ? group_names(result.labels(axis)) : std::vector<NameGroup>()) {
      if (group.is_long() && figure.panels.size() < most_panels) {
        append(figure.panels, array_panels(view, group, axis));
      } else if (!group.is_long() && std::ssize(singles) < most_variables) {
        singles.push_back(painter.course(axis, group.places[0]));
      }
    }
  }
  append(figure.panels, singles);
  if (result.has("power") && !result.info("power").is_axis) {
    figure.panels.push_back(painter.spectral("power", 0));
  }
  if (result.info("path").size() > 1 && !view.held("path")) {
    figure.panels[0].title += figure.panels[0].title.empty() ? "path 0" : ", path 0";
  }
  return true;
}

/// Of a result with one path.
void summarize_peaks(const ResultFile& result, Summary& summary) {
  const std::vector<double> omega = result.read("omega");
  const std::vector<double> power = result.read("power");
  const std::int64_t n = result.info("variable").size();
  for (std::int64_t i = 0; i < std::min(n, most_variables); ++i) {
    std::int64_t peak = 0;
    for (std::int64_t k = 1; k < std::ssize(omega); ++k) {
      peak = power[k * n + i] > power[peak * n + i] ? k : peak;
    }
    // A trend peaks within the window's main lobe, which spans up to 8 frequencies.
    summary.add("spectrum", peak <= 8 ? "no peak of " + result.label("variable", i) +
                                            " apart from the lowest frequencies"
                                      : fmt::format("the power of {} peaks at omega = {:.4g}, a "
                                                    "period of {:.4g}",
                                                    result.label("variable", i), omega[peak],
                                                    2 * std::numbers::pi / omega[peak]));
  }
}

} // namespace

void summarize_simulate(const ResultFile& result, Summary& summary) {
  const std::int64_t samples = result.info("time").size();
  const double last = result.read("time", samples - 1, 1)[0];
  summary.add("samples", fmt::format("{}, from t = {} to {}", with_commas(samples),
                                     result.read("time", 0, 1)[0], last));
  if (result.cells() * result.info("path").size() == 1) {
    const std::vector<std::string> names = result.labels("variable");
    const std::vector<double> end =
        result.read("state", (samples - 1) * std::ssize(names), std::ssize(names));
    summary.add("at the end", values_by_name(names, end, 8));
    if (result.has("power")) {
      summarize_peaks(result, summary);
    }
  }
}

void draw_simulate(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::int64_t> variables = view.indices("variable", most_variables);
  const bool one_time = view.indices("time", 2).size() == 1;
  std::int64_t cells = 1;
  std::ranges::for_each(view.axes(),
                        [&](const std::string& axis) { cells *= result.info(axis).size(); });
  if (view.rank() > 0 && (one_time || (view.rank() == 2 && cells > most_curves))) {
    add_final_states(view, variables, figure);
    figure.aspect = figure.panels[0].image ? 1 : 1.4;
    return;
  }
  if (one_time && result.info("time").size() > 1) {
    throw InputError({"--select time"}, "a time series needs all times. Leave this out.");
  }
  const TracePainter painter(view);
  figure.aspect = variables.size() == 1 ? 1.7 : 1.25;
  if (draw_arrays(view, painter, figure)) {
    return;
  }
  for (const std::int64_t variable : variables) {
    figure.panels.push_back(painter.course("variable", variable));
  }
  if (variables.size() > 2) {
    figure.panels.push_back(painter.phase_space({variables[0], variables[1], variables[2]}));
  }
  for (std::size_t y = 1; y < std::min<std::size_t>(variables.size(), 3); ++y) {
    figure.panels.push_back(painter.phase_space({variables[0], variables[y]}));
  }
  for (const std::int64_t output :
       result.has("output") ? view.indices("output", 3) : std::vector<std::int64_t>()) {
    figure.panels.push_back(painter.course("output", output));
  }
  if (result.has("power") && !result.info("power").is_axis) {
    for (const std::int64_t variable : view.indices("variable", variables.size() == 2 ? 2 : 1)) {
      figure.panels.push_back(painter.spectral("power", variable));
    }
    figure.panels.push_back(painter.spectral("autocorrelation", variables[0]));
  }
  if (cells > most_curves) {
    add_final_states(view, variables, figure);
  }
}

} // namespace shoal
