#include "host/analysis/equilibria/portrait.hpp"

#include "host/base/text.hpp"
#include "host/present/arrays.hpp"
#include "host/present/roots.hpp"

#include <numbers>

namespace shoal {
namespace {

constexpr double root_size = 3.2;

/// `equilibria` takes no steps, so it records no method.
bool is_of_map(const ResultFile& result) {
  return result.text("model_kind").ends_with("map");
}

/// For a result that stores no window: the roots with a margin, which ends at the box in which they
/// were sought if they lie in it.
Interval window_around(const std::vector<double>& values, const std::string& within) {
  const std::vector<std::string> ends = split(within.substr(within.find('=') + 1), ':');
  const Interval box{plain_number(ends.at(0)).value_or(NAN),
                     plain_number(ends.at(1)).value_or(NAN)};
  auto [low, high] = Interval::of(values);
  const double margin = high > low ? 0.4 * (high - low) : high != 0 ? std::abs(high) : 1;
  low = low < box.low ? low - margin : std::fmax(low - margin, box.low);
  high = high > box.high ? high + margin : std::fmin(high + margin, box.high);
  return {low - 0.03 * (high - low), high + 0.03 * (high - low)};
}

plot::Axis portrait_axis(const View& view, int variable) {
  const ResultFile& result = view.result();
  const Indices at{{"variable", variable}};
  const Interval window = result.has("portrait_window")
                              ? Interval::of(view.read("portrait_window", at))
                              : window_around(view.read("equilibrium", at),
                                              split(result.text("within"), ';').at(variable));
  return {result.label("variable", variable), false, window.low, window.high};
}

plot::Series stored_curve(const View& view, const std::string& dataset, Indices at) {
  plot::Series series;
  at["variable"] = 0;
  series.x = view.read(dataset, at);
  at["variable"] = 1;
  series.y = view.read(dataset, at);
  return series;
}

void add_if_drawn(plot::Panel& panel, plot::Series series) {
  if (Interval::of(series.x).width() > 0 || Interval::of(series.y).width() > 0) {
    panel.series.push_back(std::move(series));
  }
}

void add_nullclines(const View& view, plot::Panel& panel, bool with_streamlines) {
  const PhasePortrait portrait = phase_portrait(
      view.result(), view.cell({}), {panel.x.low, panel.x.high}, {panel.y.low, panel.y.high});
  const auto& [x, y] = portrait.streamlines;
  add_if_drawn(panel, {.x = x,
                       .y = y,
                       .colour = plot::rgb(with_streamlines ? 0x999999 : 0xc4c4c4),
                       .size = 0.45,
                       .role = plot::Series::backdrop});
  for (const int i : {0, 1}) {
    add_if_drawn(panel, {.x = portrait.nullclines[i].x,
                         .y = portrait.nullclines[i].y,
                         .colour = i == 0 ? plot::sky : plot::orange,
                         .label = (i == 0 ? panel.x : panel.y).label + " nullcline",
                         .size = 1.3});
  }
}

void add_stored_curves(const View& view, plot::Panel& panel) {
  const bool is_map = is_of_map(view.result());
  for (const std::int64_t start : view.indices("portrait_start", INT64_MAX)) {
    plot::Series path = stored_curve(view, "portrait_trajectory", {{"portrait_start", start}});
    path.kind = is_map ? plot::Series::points : plot::Series::line;
    path.colour = plot::rgb(0x2f6fad);
    path.label = is_map ? "orbits" : "trajectories";
    path.size = 0.6;
    path.has_arrows = true;
    add_if_drawn(panel, std::move(path));
  }
  for (const std::int64_t saddle : view.indices("portrait_saddle", INT64_MAX)) {
    for (const std::int64_t branch : {2, 3, 0, 1}) {
      plot::Series curve = stored_curve(view, "portrait_separatrix",
                                        {{"portrait_saddle", saddle}, {"portrait_branch", branch}});
      const bool is_stable = branch < 2;
      curve.kind = is_stable ? plot::Series::line : plot::Series::dashes;
      curve.colour = is_stable ? plot::black : plot::wine;
      curve.label = is_stable ? "separatrix" : "unstable manifold";
      curve.size = is_stable ? 1.3 : 0.9;
      add_if_drawn(panel, std::move(curve));
    }
  }
  if (view.result().has("portrait_cycle")) {
    plot::Series cycle = stored_curve(view, "portrait_cycle", {});
    cycle.colour = plot::navy;
    cycle.label = "closed orbit";
    cycle.size = 1.8;
    add_if_drawn(panel, std::move(cycle));
  }
}

plot::Panel plane_portrait(const View& view) {
  plot::Panel panel{"", portrait_axis(view, 0), portrait_axis(view, 1)};
  const bool has_curves = view.result().has("portrait_trajectory");
  add_nullclines(view, panel, !has_curves);
  if (has_curves) {
    add_stored_curves(view, panel);
  }
  return panel;
}

/// Arrows on the axis, between the equilibria, show where the variable goes.
void add_phase_line(plot::Panel& panel, const std::vector<double>& x,
                    const std::vector<double>& rate) {
  plot::Series arrows{
      .colour = plot::grey, .size = 0.8, .role = plot::Series::guide, .has_arrows = true};
  for (std::size_t first = 0, k = 1; k <= x.size(); ++k) {
    if (k == x.size() || !(rate[k] * rate[first] > 0)) {
      const bool rises = rate[first] > 0;
      if (rises || rate[first] < 0) {
        arrows.x.insert(arrows.x.end(), {x[rises ? first : k - 1], x[rises ? k - 1 : first], NAN});
        arrows.y.insert(arrows.y.end(), 3, 0);
      }
      first = k;
    }
  }
  panel.series.push_back(std::move(arrows));
}

plot::Series cobweb(const std::vector<double>& orbit) {
  plot::Series web{.colour = plot::vermilion, .label = "cobweb", .size = 0.55, .has_arrows = true};
  for (std::size_t k = 0; k + 1 < orbit.size(); ++k) {
    web.x.insert(web.x.end(), 2, orbit[k]);
    web.y.insert(web.y.end(), {orbit[k], orbit[k + 1]});
  }
  return web;
}

/// The rate against the variable, or a map's next value.
plot::Panel rate_diagram(const View& view) {
  const plot::Axis axis = portrait_axis(view, 0);
  const std::vector<double> x = view.read("portrait_state");
  const std::vector<double> rate = view.read("portrait_rate");
  const bool is_map = is_of_map(view.result());
  plot::Panel panel{"", axis, {is_map ? axis.label + "(n + 1)" : "d" + axis.label + "/dt"}};
  if (is_map) {
    panel.x.label += "(n)";
    panel.series.push_back({plot::Series::dashes,
                            {axis.low, axis.high},
                            {axis.low, axis.high},
                            {},
                            plot::grey,
                            "",
                            0.7,
                            plot::Series::guide});
    panel.series.push_back(cobweb(view.read("portrait_orbit")));
    panel.series.back().role = plot::Series::backdrop;
  } else {
    add_phase_line(panel, x, rate);
  }
  panel.series.push_back({plot::Series::line, x, rate, {}, plot::blue, "", 1.3});
  return panel;
}

/// With delays, no plane holds the motion. The roots of each equilibrium show what it does.
plot::Panel characteristic_roots(const View& view) {
  const ResultFile& result = view.result();
  const std::vector<double> kinds = view.read("kind");
  plot::Panel panel{"", {"real part"}, {"imaginary part"}};
  plot::Series edge{
      .kind = plot::Series::dashes, .colour = plot::grey, .size = 0.7, .role = plot::Series::guide};
  const double height = std::max(Interval::of(view.read("eigenvalue_imag")).high, 1e-9);
  for (int k = 0; k <= 128; ++k) {
    const double angle = std::numbers::pi * k / 64;
    edge.x.push_back(is_of_map(result) ? std::cos(angle) : 0);
    edge.y.push_back(is_of_map(result) ? std::sin(angle) : height * (k / 64.0 - 1));
  }
  panel.series.push_back(std::move(edge));
  constexpr int most_shown = 8;
  for (int root = 0; root < most_shown && root < std::ssize(kinds) && kinds[root] != 0; ++root) {
    plot::Series points = root_line(result, kinds[root]);
    points.kind = plot::Series::points;
    points.size = root_size;
    points.colour = plot::distinct(root);
    points.label += " at " + values_by_name(result.labels("variable"),
                                            view.read("equilibrium", {{"root", root}}), 3);
    points.x = view.read("eigenvalue_real", {{"root", root}});
    points.y = view.read("eigenvalue_imag", {{"root", root}});
    panel.series.push_back(std::move(points));
  }
  return panel;
}

} // namespace

void draw_portrait(const View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const std::vector<std::string> names = result.labels("variable");
  if (result.info("order").size() > std::ssize(names)) {
    figure.panels.push_back(characteristic_roots(view));
    return;
  }
  const std::vector<double> x = view.read("equilibrium", {{"variable", 0}});
  std::vector<double> y;
  plot::Panel panel;
  if (names.size() > 1) {
    y = view.read("equilibrium", {{"variable", 1}});
    panel = names.size() == 2 ? plane_portrait(view) : plot::Panel{"", {names[0]}, {names[1]}};
  } else if (result.has("portrait_rate")) {
    y = is_of_map(result) ? x : std::vector<double>(x.size());
    panel = rate_diagram(view);
    figure.aspect = is_of_map(result) ? 1 : 1.4;
  } else {
    y = view.read("eigenvalue_real");
    panel = {"", {names[0]}, {"eigenvalue"}};
  }
  add_roots(panel, result, view.read("kind"), x, y, root_size);
  figure.panels.push_back(std::move(panel));
}

} // namespace shoal
