#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/present/angles.hpp"
#include "host/present/commands.hpp"
#include "host/present/overlay.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

std::int64_t observed_of(const ResultFile& result) {
  const std::vector<std::string> names = result.labels("variable");
  return std::ranges::find(names, result.text("observe")) - names.begin();
}

/// What the returns are, in an axis's label; empty if they are the maxima.
std::string returns_text(const ResultFile& result) {
  return !result.text("section").empty()  ? " on the section"
         : !result.text("strobe").empty() ? " at each period"
         : stepper_of(result).iterates    ? " "
                                          : "";
}

plot::Panel period_panel(const View& view, const View::Sweep& sweep) {
  std::vector<double> periods = view.read("period", sweep.place);
  const std::vector<double> status = view.read("status", sweep.place);
  const auto failed = static_cast<double>(period_categories().size() - 1);
  for (std::size_t k = 0; k < periods.size(); ++k) {
    periods[k] = status[k] == kernel::not_computed ? NAN
                 : status[k] != kernel::ok         ? failed
                                                   : period_code(periods[k]);
  }
  return view.category_panel(sweep.titled("period"), std::move(periods), period_categories());
}

plot::Panel diagram(const View& view, const std::string& dataset, const std::string& label) {
  plot::Panel panel = view.curve_panel(label);
  const std::vector<double> cells = view.coordinates(view.axes()[0]);
  for (View::Sweep sweep : view.sweeps()) {
    sweep.place["variable"] = observed_of(view.result());
    const std::vector<double> values = view.read(dataset, sweep.place);
    const std::size_t each = values.size() / cells.size();
    const std::vector<double> periods = view.read("period", sweep.place);
    const bool is_section = dataset == "section";
    // The first direction is drawn wider, so that it still shows where the second covers it.
    const double size = (cells.size() < 20    ? 1.8
                         : cells.size() < 150 ? 0.9
                         : cells.size() < 900 ? 0.42
                                              : 0.3) *
                        (sweep.name.ends_with("up") ? 1.7 : 1);
    plot::Series points{plot::Series::points,
                        {},
                        {},
                        {},
                        sweep.name.empty()
                            ? plot::black.faded(is_section && cells.size() < 900 ? 1 : 0.75)
                            : sweep.colour,
                        sweep.name,
                        size};
    for (std::size_t k = 0; k < values.size(); ++k) {
      const bool is_repeat =
          periods[k / each] >= 0 &&
          static_cast<double>(k % each) >= std::max(2 * periods[k / each], 1.0) && is_section;
      if (!std::isnan(values[k]) && !is_repeat) {
        points.x.push_back(cells[k / each]);
        points.y.push_back(values[k]);
      }
    }
    panel.series.push_back(std::move(points));
  }
  return panel;
}

/// The last maxima and minima, one after the other.
plot::Panel sequence_of_turns(const View& view) {
  constexpr std::size_t most = 200;
  plot::Panel panel{"turning points", {"n"}, {view.result().text("observe")}};
  for (const char* dataset : {"maxima", "minima"}) {
    plot::Series points{.kind = plot::Series::points, .y = view.read(dataset), .label = dataset};
    std::erase_if(points.y, [](double value) { return std::isnan(value); });
    points.y.erase(points.y.begin(),
                   points.y.end() - static_cast<std::ptrdiff_t>(std::min(most, points.y.size())));
    points.x.resize(points.y.size());
    std::iota(points.x.begin(), points.x.end(), 1);
    points.size = dot_size(2 * points.x.size());
    style_as_curve(points, panel.series.size(), 2);
    panel.series.push_back(std::move(points));
  }
  return panel;
}

void draw_return_map(const View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::string> names = result.labels("variable");
  const std::int64_t observed = observed_of(result);
  const auto samples = [&](std::int64_t i) { return view.read("section", {{"variable", i}}); };
  const auto name = [&](const std::string& number) {
    return returns_text(result).empty() ? fmt::format("maximum {} of {}", number, names[observed])
           : stepper_of(result).iterates && result.text("section").empty() &&
                   result.text("strobe").empty()
               ? fmt::format("{}({})", names[observed], number)
               : fmt::format("{} at return {}", names[observed], number);
  };
  const std::vector<double> values = samples(observed);
  const double size = view.read("period")[0] >= 0 ? 2.5 : 0.9;
  plot::Series pairs{plot::Series::points,
                     {values.begin(), values.end() - 1},
                     {values.begin() + 1, values.end()},
                     {},
                     plot::blue,
                     "",
                     size};
  auto [low, high] = Interval::of(values);
  if (high - low < 1e-3 * std::abs(high)) { // A single point, and not its ripple.
    low -= 0.05 * std::abs(high);
    high += 0.05 * std::abs(high);
  }
  figure.panels.push_back({.title = "return map",
                           .x = {name("n")},
                           .y = {name("n + 1")},
                           .series = {{plot::Series::dashes,
                                       {low, high},
                                       {low, high},
                                       {},
                                       plot::grey,
                                       "",
                                       0.6,
                                       plot::Series::guide},
                                      pairs}});
  if (!stepper_of(result).iterates && Interval::of(view.read("maxima")).width() > 0) {
    figure.panels.push_back(sequence_of_turns(view));
  }
  std::vector<std::int64_t> shown = view.indices("variable", 3);
  if (shown.size() > 2 && (returns_text(result).empty() || !result.text("section").empty())) {
    // On a section, the variable that moves least is the one that it fixes.
    const auto range = [&](std::int64_t i) {
      const Interval all = Interval::of(samples(i));
      return all.empty() ? 0 : all.width();
    };
    shown.erase(std::ranges::min_element(shown, {}, range));
  }
  if (shown.size() > 1 && size < 1) {
    figure.panels.push_back({.title = "section",
                             .x = {names[shown[0]]},
                             .y = {names[shown[1]]},
                             .series = {{plot::Series::points,
                                         samples(shown[0]),
                                         samples(shown[1]),
                                         {},
                                         plot::blue,
                                         "",
                                         size}}});
  }
}

/// Says why cells of a run for given times have no period, where that is not for lack of a cycle.
void warn_of_missing_periods(const ResultFile& result, Summary& summary) {
  const std::int64_t variables = result.info("variable").size();
  std::int64_t short_of_returns = 0;
  std::int64_t frozen = 0;
  for_each_block(result.cells(), (1 << 18) / variables, [&](Span block) {
    const auto read = [&](const char* name) { return result.read(name, block.first, block.count); };
    const std::vector<double> periods = read("period");
    const std::vector<double> returns = read("returns");
    const std::vector<double> status = read("status");
    const std::vector<double> low =
        result.read("lowest", block.first * variables, block.count * variables);
    const std::vector<double> high =
        result.read("highest", block.first * variables, block.count * variables);
    for (std::int64_t k = 0; k < block.count; ++k) {
      if (status[k] != kernel::ok || periods[k] >= 0) {
        continue;
      }
      const auto first = low.begin() + k * variables;
      const bool is_frozen = std::equal(first, first + variables, high.begin() + k * variables);
      frozen += is_frozen ? 1 : 0;
      short_of_returns += !is_frozen && returns[k] <= 2 * result.number("max-period") ? 1 : 0;
    }
  });
  if (frozen > 0) {
    summary.warnings.push_back(
        fmt::format("{} without a period: {}", count_of(frozen, "cell"), why_stuck("fixed point")));
  }
  if (short_of_returns * 20 > result.cells()) {
    summary.warnings.push_back(fmt::format(
        "{} without a period had too few returns to show one of up to {}. Give a longer --time.",
        count_of(short_of_returns, "cell"), result.text("max-period")));
  }
}

/// Reading all turning points of a large result again would take as long as finding them.
void summarize_turns(const ResultFile& result, Summary& summary) {
  const std::string observed = result.text("observe");
  if (result.info("maxima").size() <= 1 << 24) {
    summary.add("maxima of " + observed, range_text(result, "maxima"));
    summary.add("minima of " + observed, range_text(result, "minima"));
    return;
  }
  const std::vector<std::string> names = result.labels("variable");
  Interval range;
  for (const char* dataset : {"lowest", "highest"}) {
    result.scan(dataset, [&](std::int64_t k, double value) {
      range.add(names[k % names.size()] == observed ? value : NAN);
    });
  }
  summary.add("range of " + observed,
              range.empty() ? "none" : fmt::format("from {:.4g} to {:.4g}", range.low, range.high));
}

} // namespace

void summarize_orbit(const ResultFile& result, Summary& summary) {
  std::map<std::int64_t, std::int64_t> cells;
  result.scan("period",
              [&](std::int64_t, double period) { ++cells[static_cast<std::int64_t>(period)]; });
  std::vector<std::string> parts;
  for (const auto& [period, count] : cells) {
    const std::string name = period < 0    ? "none found"
                             : period == 0 ? "fixed point"
                                           : std::to_string(period);
    parts.push_back(result.cells() == 1 ? name
                                        : fmt::format("{} ({})", name, count_of(count, "cell")));
  }
  if (parts.size() > 10) {
    parts.erase(parts.begin() + 8, parts.end() - 1);
    parts.insert(parts.end() - 1, "...");
  }
  const double time = result.read("period_time", 0, 1)[0];
  summary.add("period", join(parts) + (result.cells() == 1 && time > 0
                                           ? fmt::format(", which takes a time of {:.7g}", time)
                                           : ""));
  summarize_turns(result, summary);
  summarize_rotation(result, summary);
  if (ran_until_decided(result)) {
    summary.add("regime", tally_text(result, "regime"));
    summarize_verdicts(result, summary);
    const std::int64_t cycles = tally(result, "regime").at(static_cast<int>(Regime::periodic));
    std::int64_t with_period = 0;
    for (const auto& [period, count] : cells) {
      with_period += period > 0 ? count : 0;
    }
    if (cycles > with_period) {
      summary.warnings.push_back(
          fmt::format("{} on a cycle got no period: it has more than {} returns, which "
                      "--max-period raises, or a --strobe does not divide it, or the observed "
                      "variable grows for ever, and --observe should name another.",
                      count_of(cycles - with_period, "cell"), result.text("max-period")));
    }
    return;
  }
  warn_of_missing_periods(result, summary);
}

void draw_orbit(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  if (view.rank() == 0) {
    draw_return_map(view, figure);
    return;
  }
  if (view.rank() == 1) {
    figure.columns = 1;
    figure.aspect = 2.9;
    const std::string name = result.text("observe");
    if (!returns_text(result).empty()) {
      figure.panels.push_back(diagram(view, "section", trim(name + returns_text(result))));
    }
    if (!stepper_of(result).iterates && result.text("section").empty()) {
      figure.panels.push_back(diagram(view, "maxima", "maxima of " + name));
      figure.panels.push_back(diagram(view, "minima", "minima of " + name));
    }
  }
  draw_rotation(view, figure);
  if (view.rank() == 1 && view.sweeps().size() > 1) {
    view.add_hysteresis(figure);
    return;
  }
  for (const View::Sweep& sweep : view.sweeps()) {
    figure.panels.push_back(period_panel(view, sweep));
  }
  figure.columns =
      view.sweeps().size() > 1 ? static_cast<int>(view.sweeps().size()) : figure.columns;
  view.add_hysteresis(figure);
}

} // namespace shoal
