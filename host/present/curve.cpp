#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/present/commands.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A rate is read by its sign, so a panel whose values have both gets a line at zero.
void add_zero_line(plot::Panel& panel) {
  Interval y;
  for (const plot::Series& series : panel.series) {
    std::ranges::for_each(series.y, [&](double value) { y.add(value); });
  }
  if (y.low < 0 && y.high > 0) {
    panel.series.insert(panel.series.begin(), level_line(0));
    panel.series[0].kind = plot::Series::line;
  }
}

/// Without an axis, the quantities stand side by side.
plot::Panel values_side_by_side(const View& view, const std::vector<std::int64_t>& quantities) {
  plot::Panel panel{
      "", {"quantity", false, -0.5, static_cast<double>(quantities.size()) - 0.5}, {"value"}};
  plot::Series points{.kind = plot::Series::points, .colour = plot::blue, .size = 3};
  for (const std::int64_t k : quantities) {
    points.x.push_back(static_cast<double>(points.x.size()));
    points.y.push_back(view.read("value", {{"quantity", k}})[0]);
    panel.x.marks.push_back({points.x.back(), view.result().label("quantity", k)});
  }
  panel.series = {std::move(points)};
  return panel;
}

} // namespace

void summarize_curve(const ResultFile& result, Summary& summary) {
  const std::vector<std::string> labels = result.labels("quantity");
  std::vector<Interval> ranges(labels.size());
  std::vector<std::int64_t> missing(labels.size(),
                                    -tally(result, "status").at(kernel::not_computed));
  result.scan("value", [&](std::int64_t index, double value) {
    ranges[index % std::ssize(labels)].add(value);
    missing[index % std::ssize(labels)] += std::isnan(value) ? 1 : 0;
  });
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const auto [low, high] = ranges[k];
    std::vector<std::string> parts;
    if (!ranges[k].empty()) {
      parts.push_back(low == high ? fmt::format("{:.10g}", low)
                                  : fmt::format("from {:.6g} to {:.6g}", low, high));
    }
    if (missing[k] > 0) {
      parts.push_back("not finite in " + count_of(missing[k], "cell"));
    }
    summary.add(labels[k], join(parts, "; "));
  }
}

std::vector<CellNumber> curve_values(const View& view) {
  std::vector<CellNumber> numbers;
  for (const std::int64_t k : view.indices("quantity", 6)) {
    numbers.push_back({view.result().label("quantity", k), "value", {{"quantity", k}}});
  }
  return numbers;
}

void draw_curve(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::int64_t> quantities = view.indices("quantity", 8);
  figure.aspect = 1.4;
  if (view.rank() == 0) {
    figure.panels = {values_side_by_side(view, quantities)};
    return;
  }
  // Over one axis, the quantities share a panel. Over two, each has its own.
  const bool is_shared = view.rank() == 1 && quantities.size() > 1;
  for (std::size_t number = 0; const std::int64_t k : quantities) {
    const std::string label = result.label("quantity", k);
    std::vector<double> values = view.read("value", {{"quantity", k}});
    if (!is_shared) {
      figure.panels.push_back(view.panel(label, std::move(values), {},
                                         [](const std::vector<double>&) { return false; }));
      continue;
    }
    if (figure.panels.empty()) {
      figure.panels = {view.curve_panel("value")};
    }
    view.add_curve(figure.panels[0], std::move(values), {}, plot::distinct(number++), label);
  }
  figure.aspect = figure.panels[0].image ? 1 : figure.aspect;
  std::ranges::for_each(figure.panels, add_zero_line);
}

} // namespace shoal
