#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/angles.hpp"
#include "host/present/commands.hpp"

#include <numbers>

namespace shoal {
namespace {

constexpr std::int64_t most_variables = 6;
constexpr std::int64_t most_cells = 8;

/// One trajectory among those drawn.
struct Trace {
  Indices place;
  plot::Colour colour;
  std::string label;
};

std::vector<Trace> choose_traces(const View& view) {
  std::vector<Trace> traces;
  if (view.rank() == 1) {
    const std::string& axis = view.axes()[0];
    const std::int64_t size = view.result().info(axis).size();
    const std::int64_t count = std::min(size, most_cells);
    for (std::int64_t i = 0; i < count; ++i) {
      const std::int64_t cell = i * (size - 1) / (count - 1);
      traces.push_back({{{axis, cell}, {"path", view.indices("path", 1)[0]}},
                        plot::distinct(i),
                        view.label(axis, cell)});
    }
    return traces;
  }
  const std::vector<std::int64_t> paths = view.indices("path", 20);
  for (const std::int64_t path : paths) {
    traces.push_back({{{"path", path}},
                      plot::distinct(traces.size() % 6).faded(paths.size() > 1 ? 0.7 : 1),
                      ""});
  }
  return traces;
}

/// Variable y against variable x, or against the time if x is negative.
plot::Panel trace_panel(const View& view, const std::vector<Trace>& traces, std::int64_t x,
                        std::int64_t y) {
  const std::vector<std::string> names = view.result().labels("variable");
  const bool is_map = stepper_of(view.result()).iterates;
  plot::Panel panel{.title = "", .x = {x < 0 ? "t" : names[x]}, .y = {names[y]}};
  for (const Trace& trace : traces) {
    const auto values = [&](std::int64_t variable) {
      Indices at = trace.place;
      at["variable"] = variable;
      return variable < 0 ? view.coordinates("time") : view.read("state", at);
    };
    plot::Series series{plot::Series::line, values(x),   values(y), {},
                        trace.colour,       trace.label, 0.6};
    if (is_map || series.x.size() < 20) {
      series.kind = plot::Series::points;
      series.size = series.x.size() < 200 ? 1.8 : series.x.size() < 3000 ? 0.8 : 0.4;
    }
    if (x >= 0) {
      wrap_series(view.result(), x, y, series);
    }
    panel.series.push_back(std::move(series));
  }
  return panel;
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
    std::vector<std::string> parts = result.labels("variable");
    const std::vector<double> end =
        result.read("state", (samples - 1) * std::ssize(parts), std::ssize(parts));
    for (std::size_t i = 0; i < parts.size(); ++i) {
      parts[i] += fmt::format(" = {:.8g}", end[i]);
    }
    summary.add("at the end", join(parts));
    if (result.has("power")) {
      summarize_peaks(result, summary);
    }
  }
}

void draw_simulate(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::string> names = result.labels("variable");
  const std::vector<std::int64_t> variables = view.indices("variable", most_variables);
  const std::int64_t last = result.info("time").size() - 1;
  const auto at_end = [&](std::int64_t variable) {
    const std::int64_t time =
        view.indices("time", 2).size() == 1 ? view.indices("time", 1)[0] : last;
    return view.panel(
        names[variable] + " at " + view.label("time", time),
        view.read("state",
                  {{"path", view.indices("path", 1)[0]}, {"time", time}, {"variable", variable}}));
  };
  const bool one_time = view.indices("time", 2).size() == 1;
  if (view.rank() == 2 || (view.rank() == 1 && one_time)) {
    for (const std::int64_t variable : variables) {
      figure.panels.push_back(at_end(variable));
    }
    return;
  }
  if (one_time && last > 0) {
    throw InputError({"--select time"}, "a time series needs all times. Leave this out.");
  }
  const std::vector<Trace> traces = choose_traces(view);
  figure.aspect = 1.6;
  figure.columns = variables.size() > 2 ? 3 : static_cast<int>(variables.size()) + 1;
  for (const std::int64_t variable : variables) {
    figure.panels.push_back(trace_panel(view, traces, -1, variable));
  }
  for (std::size_t y = 1; y < std::min<std::size_t>(variables.size(), 3); ++y) {
    for (std::size_t x = 0; x < y; ++x) {
      figure.panels.push_back(trace_panel(view, traces, variables[x], variables[y]));
    }
  }
  for (const std::int64_t output :
       result.has("output") ? view.indices("output", 3) : std::vector<std::int64_t>()) {
    plot::Panel panel{.title = "", .x = {"t"}, .y = {result.labels("output")[output]}};
    for (Trace trace : traces) {
      trace.place["output"] = output;
      panel.series.push_back({plot::Series::line,
                              view.coordinates("time"),
                              view.read("outputs", trace.place),
                              {},
                              trace.colour,
                              "",
                              0.6});
    }
    figure.panels.push_back(std::move(panel));
  }
  // One legend serves all panels.
  const std::size_t with_legend = std::min<std::size_t>(figure.columns, figure.panels.size()) - 1;
  for (std::size_t i = 0; i < figure.panels.size(); ++i) {
    for (plot::Series& series : figure.panels[i].series) {
      series.label = i == with_legend ? series.label : "";
    }
  }
  if (view.rank() == 1 && result.info(view.axes()[0]).size() > most_cells) {
    for (const std::int64_t variable : variables) {
      figure.panels.push_back(at_end(variable));
    }
  }
}

} // namespace shoal
