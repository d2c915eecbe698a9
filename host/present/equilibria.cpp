#include "host/analysis/equilibria/portrait.hpp"
#include "host/analysis/equilibria/stability.hpp"
#include "host/base/interval.hpp"
#include "host/base/span.hpp"
#include "host/base/text.hpp"
#include "host/present/cell_tally.hpp"
#include "host/present/commands.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::string in_words(const std::string& name) {
  return name == "hopf" ? "Hopf" : spaced(name);
}

plot::Colour colour_of_kind(std::size_t kind) {
  constexpr std::array colours{plot::grey,          plot::blue,   plot::green,
                               plot::vermilion,     plot::purple, plot::black,
                               plot::rgb(0x882255), plot::orange, plot::grey};
  return colours.at(kind);
}

/// One series of points for each category of a dataset that occurs.
void add_points(plot::Panel& panel, const View& view, const std::string& dataset,
                const std::vector<double>& x, const std::vector<double>& y, double size) {
  const std::vector<double> codes = view.read(dataset);
  const std::vector<std::string>& names = view.result().info(dataset).categories;
  for (std::size_t code = 1; code < names.size(); ++code) {
    constexpr std::array marks{plot::grey, plot::sky, plot::orange, plot::yellow, plot::grey};
    plot::Series points{.kind = plot::Series::points,
                        .colour = dataset == "kind" ? colour_of_kind(code) : marks.at(code),
                        .label = in_words(names[code]),
                        .size = size};
    for (std::size_t k = 0; k < codes.size(); ++k) {
      if (codes[k] == static_cast<double>(code)) {
        points.x.push_back(x[k]);
        points.y.push_back(y[k]);
      }
    }
    if (!points.x.empty()) {
      panel.series.push_back(std::move(points));
    }
  }
}

/// The roots with a margin, which ends at the box in which they were sought if they lie in it.
void frame(plot::Axis& axis, const std::vector<double>& values, const std::string& within) {
  const std::vector<std::string> ends = split(within.substr(within.find('=') + 1), ':');
  auto [low, high] = Interval::of(values);
  const double margin = high > low ? 0.4 * (high - low) : high != 0 ? std::abs(high) : 1;
  const double first = std::stod(ends.at(0));
  const double last = std::stod(ends.at(1));
  low = low < first ? low - margin : std::fmax(low - margin, first);
  high = high > last ? high + margin : std::fmin(high + margin, last);
  axis.low = low - 0.03 * (high - low);
  axis.high = high + 0.03 * (high - low);
}

/// Adds nullclines and some trajectories to a panel whose ranges are set.
void add_flow(const View& view, plot::Panel& panel) {
  const PhasePortrait portrait = phase_portrait(
      view.result(), view.cell({}), {panel.x.low, panel.x.high}, {panel.y.low, panel.y.high});
  if (const auto& [x, y] = portrait.streamlines; !x.empty()) {
    panel.series.push_back({.x = x, .y = y, .colour = plot::grey, .size = 0.5});
  }
  const std::vector<std::string> names = view.result().labels("variable");
  for (const int i : {0, 1}) {
    panel.series.push_back({.x = portrait.nullclines[i].x,
                            .y = portrait.nullclines[i].y,
                            .colour = i == 0 ? plot::sky : plot::orange,
                            .label = names[i] + " nullcline",
                            .size = 1.2});
  }
}

void draw_portrait(const View& view, plot::Figure& figure) {
  const std::vector<std::string> names = view.result().labels("variable");
  const std::vector<double> x = view.read("equilibrium", {{"variable", 0}});
  const bool is_line = names.size() == 1;
  const std::vector<double> y =
      is_line ? view.read("eigenvalue_real") : view.read("equilibrium", {{"variable", 1}});
  plot::Panel panel{.title = "", .x = {names[0]}, .y = {is_line ? "eigenvalue" : names[1]}};
  if (names.size() == 2) {
    const std::vector<std::string> box = split(view.result().text("within"), ';');
    frame(panel.x, x, box.at(0));
    frame(panel.y, y, box.at(1));
    add_flow(view, panel);
  }
  add_points(panel, view, "kind", x, y, 3.5);
  figure.panels.push_back(std::move(panel));
}

void draw_branches(const View& view, plot::Figure& figure) {
  const std::vector<double> cells = view.coordinates(view.axes()[0]);
  figure.aspect = 1.5;
  figure.columns = 2;
  for (const std::int64_t i : view.indices("variable", 4)) {
    const std::vector<double> y = view.read("equilibrium", {{"variable", i}});
    std::vector<double> x;
    for (const double cell : cells) {
      x.insert(x.end(), y.size() / cells.size(), cell);
    }
    plot::Panel panel = view.curve_panel(view.result().labels("variable")[i]);
    add_points(panel, view, "kind", x, y, cells.size() < 100 ? 1.6 : 0.8);
    add_points(panel, view, "bifurcation", x, y, 3);
    figure.panels.push_back(std::move(panel));
  }
}

void draw_maps(const View& view, plot::Figure& figure) {
  const std::vector<double> kinds = view.read("kind");
  const std::vector<double> marks = view.read("bifurcation");
  const std::vector<double> status = view.read("status");
  std::vector<double> stable = view.read("stable_roots");
  std::vector<double> changes(stable.size());
  const std::size_t each = kinds.size() / stable.size();
  for (std::size_t cell = 0; cell < stable.size(); ++cell) {
    const std::span own(&kinds[cell * each], each);
    const bool has_focus = std::ranges::count(own, static_cast<double>(Kind::stable_focus)) > 0;
    stable[cell] = status[cell] != kernel::ok ? NAN
                   : stable[cell] == 0        ? 0
                   : stable[cell] == 1        ? (has_focus ? 2 : 1)
                                              : std::min(stable[cell], 4.0) + 1;
    changes[cell] = std::ranges::max(std::span(&marks[cell * each], each));
  }
  figure.panels.push_back(view.category_panel("stable equilibria", std::move(stable),
                                              {{"none", plot::rgb(0xe8e8e8)},
                                               {"one node", plot::blue},
                                               {"one focus", plot::sky},
                                               {"two", plot::orange},
                                               {"three", plot::vermilion},
                                               {"more", plot::black}}));
  figure.panels.push_back(view.category_panel("bifurcations", std::move(changes),
                                              {{"none", plot::white},
                                               {"fold", plot::black},
                                               {"Hopf", plot::vermilion},
                                               {"branch point", plot::blue},
                                               {"flip", plot::green}}));
}

void summarize_one_cell(const ResultFile& result, Summary& summary) {
  const std::vector<std::string> names = result.labels("variable");
  const std::vector<double> kinds = result.read("kind");
  const std::vector<double> states = result.read("equilibrium");
  const std::vector<double> real = result.read("eigenvalue_real");
  const std::vector<double> imag = result.read("eigenvalue_imag");
  for (std::size_t root = 0; root < std::min<std::size_t>(kinds.size(), 30) && kinds[root] != 0;
       ++root) {
    std::vector<std::string> state;
    std::vector<std::string> values;
    for (std::size_t i = 0, k = root * names.size(); i < names.size(); ++i, ++k) {
      state.push_back(fmt::format("{} = {:.7g}", names[i], states[k]));
      if (imag[k] >= 0) {
        values.push_back(fmt::format("{:.6g}", real[k]) +
                         (imag[k] > 0 ? fmt::format(" ± {:.6g}i", imag[k]) : ""));
      }
    }
    summary.add(spaced(kind_names.at(static_cast<std::size_t>(kinds[root]))),
                join(state) + "; eigenvalues " + join(values));
  }
}

void summarize_bifurcations(const ResultFile& result, Summary& summary) {
  const std::int64_t each = result.info("root").size();
  std::map<double, std::vector<std::string>> places;
  result.scan("bifurcation", [&](std::int64_t position, double mark) {
    if (mark != 0 && places[mark].size() < 8) {
      const std::string place = View(result, {}).label(result.grid_axes()[0], position / each);
      if (std::ranges::count(places[mark], place) == 0) {
        places[mark].push_back(place);
      }
    }
  });
  for (const auto& [mark, texts] : places) {
    summary.add(in_words(bifurcation_names.at(static_cast<std::size_t>(mark))),
                "near " + join(texts));
  }
}

/// Visits the cells of a result with their values in two datasets that have one value a cell.
template <class Visit>
void scan_pairs(const ResultFile& result, const std::string& first, const std::string& second,
                Visit visit) {
  for_each_block(result.cells(), 1 << 16, [&](Span cells) {
    const std::vector<double> a = result.read(first, cells.first, cells.count);
    const std::vector<double> b = result.read(second, cells.first, cells.count);
    for (std::int64_t k = 0; k < cells.count; ++k) {
      visit(cells.first + k, a[k], b[k]);
    }
  });
}

/// A cell that failed has no count of roots, not a count of zero.
std::string count_range(const ResultFile& result, const std::string& dataset) {
  Interval range;
  scan_pairs(result, "status", dataset, [&](std::int64_t, double status, double count) {
    range.add(status == kernel::ok ? count : NAN);
  });
  return range.empty()       ? "unknown"
         : range.width() > 0 ? fmt::format("from {} to {}", range.low, range.high)
                             : fmt::format("{}", range.low);
}

void warn_of_undefined(const ResultFile& result, Summary& summary) {
  CellTally cells;
  Interval shares;
  scan_pairs(result, "roots", "undefined_share",
             [&](std::int64_t cell, double roots, double share) {
               if (roots == 0 && share > 0) {
                 cells.add(cell);
                 shares.add(100 * share);
               }
             });
  if (cells.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, no equilibrium was found, and {}{:.3g} % of the starts in the box {} met equations "
        "or derivatives that are NaN or infinite. Check the parameters, or give a --within in "
        "which the equations are defined.",
        cells.text(result), shares.width() > 0 ? "up to " : "", shares.high,
        result.text("within")));
  }
}

void warn_of_outside(const ResultFile& result, Summary& summary) {
  CellTally stored;
  result.scan("roots_outside", [&](std::int64_t cell, double roots) {
    if (roots > 0) {
      stored.add(cell);
    }
  });
  if (stored.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, equilibria were found outside the box {}. They are in the result, but the search "
        "is thin there, so others may be missing. Give a --within that holds them.",
        stored.text(result), result.text("within")));
  }
  std::vector<std::string> names = result.labels("variable");
  const std::int64_t n = std::ssize(names);
  CellTally left_out;
  result.scan("root_left_out", [&](std::int64_t position, double x) {
    if (position % n == 0 && !std::isnan(x)) {
      left_out.add(position / n);
    }
  });
  if (left_out.count > 0) {
    for (int i = 0; const double x : result.read("root_left_out", left_out.first * n, n)) {
      names[i++] += fmt::format(" = {:.7g}", x);
    }
    summary.warnings.push_back(fmt::format(
        "in {}, there are equilibria outside the box {} that are not in the result, such as {}. "
        "Give --within to say where to look.",
        left_out.text(result), result.text("within"), join(names)));
  }
}

} // namespace

void summarize_equilibria(const ResultFile& result, Summary& summary) {
  summary.add("within", result.text("within"));
  summary.add("equilibria",
              count_range(result, "roots") + "; stable: " + count_range(result, "stable_roots"));
  if (result.has("undefined_share")) { // An older result has none of these datasets.
    warn_of_undefined(result, summary);
    warn_of_outside(result, summary);
  }
  if (result.cells() == 1) {
    summarize_one_cell(result, summary);
  } else if (result.grid_axes().size() == 1) {
    summarize_bifurcations(result, summary);
  }
  const auto room = static_cast<double>(result.info("root").size());
  if (const std::int64_t full =
          count_where(result, "roots", [&](double roots) { return roots > room; });
      full > 0) {
    summary.warnings.push_back(
        fmt::format("in {} there are more than {} equilibria, perhaps a "
                    "whole curve of them. Narrow --within, or raise --roots.",
                    count_of(full, "cell"), room));
  } else if (const std::int64_t thin =
                 count_where(result, "rarest", [](double starts) { return starts == 1; });
             thin * 20 > result.cells()) {
    summary.warnings.push_back(
        fmt::format("in {}, one start alone led to an equilibrium, so others "
                    "may be missing. Narrow --within, or raise --starts.",
                    count_of(thin, "cell")));
  }
}

void draw_equilibria(View& view, plot::Figure& figure) {
  (view.rank() == 0 ? draw_portrait : view.rank() == 1 ? draw_branches : draw_maps)(view, figure);
}

} // namespace shoal
