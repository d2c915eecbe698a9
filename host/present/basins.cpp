#include "host/analysis/equilibria/portrait.hpp"
#include "host/analysis/lyapunov/regime.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/present/angles.hpp"
#include "host/present/branches.hpp"
#include "host/present/designs.hpp"
#include "host/present/verdicts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

constexpr std::int64_t most_listed = 14;

/// Until the run has finished, there is no table.
std::int64_t attractors_in(const ResultFile& result) {
  return result.has("attractor_share") ? result.info("attractor_share").size() : 0;
}

std::string name_of(const ResultFile& result, std::int64_t number) {
  const auto regime = static_cast<std::size_t>(result.read("attractor_regime", number, 1)[0]);
  return fmt::format("{} {}", number, spaced(result.info("regime").categories.at(regime)));
}

/// An older result has no errors.
std::string share_text(const ResultFile& result, std::int64_t number) {
  const double share = result.read("attractor_share", number, 1)[0];
  return result.has("attractor_share_error")
             ? with_error(share, result.read("attractor_share_error", number, 1)[0])
             : fmt::format("{:.4g}", share);
}

/// The attractors at the parameters that are held, each with its colour: that of its branch, if it
/// has one.
std::map<std::int64_t, plot::Category> attractors_shown(const View& view) {
  const ResultFile& result = view.result();
  const bool has_branches = !parameter_axes(result).empty();
  const std::vector<plot::Category> branches =
      has_branches ? branch_categories(result) : std::vector<plot::Category>();
  std::map<std::int64_t, plot::Category> shown;
  for (std::int64_t number = 0, count = attractors_in(result); number < count; ++number) {
    if (!has_branches) {
      shown[number] = {name_of(result, number), basin_colour(number, count)};
    } else if (is_in_view(view, parameters_of(result, number))) {
      shown[number] = branches.at(std::llround(result.read("attractor_branch", number, 1)[0]));
    }
  }
  return shown;
}

/// Nothing if they are too many to tell apart.
std::optional<plot::Panel> basin_panel(const View& view,
                                       const std::map<std::int64_t, plot::Category>& shown) {
  std::vector<plot::Category> categories;
  std::map<double, double> codes_by_label;
  for (const auto& [number, category] : shown) {
    const int code = index_of(categories, category.name).value_or(categories.size());
    categories.resize(std::max<std::size_t>(categories.size(), code + 1), category);
    codes_by_label[static_cast<double>(number)] = code;
  }
  const auto count = static_cast<double>(categories.size());
  if (view.draws() == nullptr && (count == 0 || count > most_listed)) {
    return std::nullopt;
  }
  categories.insert(categories.end(), {{"divergent", plot::black}, {"undecided", plot::yellow}});
  std::vector<double> codes = view.read("attractor");
  for (double& code : codes) {
    code = code < 0 ? count - 1 - code : codes_by_label.contains(code) ? codes_by_label[code] : NAN;
  }
  if (view.draws() == nullptr) {
    return view.category_panel("basins", std::move(codes), std::move(categories));
  }
  for (std::size_t k = most_listed; k + 2 < categories.size(); ++k) {
    categories[k].name.clear();
  }
  return draws_by_category(view, "basins", codes, categories);
}

void summarize_boundaries(const ResultFile& result, Summary& summary) {
  if (result.info("basin_entropy").size() > 1) {
    summary.add("entropy", fmt::format("of the basins {}; of their boundaries {}",
                                       range_text(result, "basin_entropy"),
                                       range_text(result, "boundary_entropy")));
    summary.add("uncertainty", "exponent " + range_text(result, "uncertainty_exponent"));
    return;
  }
  if (const double boundary = result.read("boundary_entropy")[0]; !std::isnan(boundary)) {
    summary.add("entropy", fmt::format("of the basins {:.4g}; of their boundaries {:.4g}",
                                       result.read("basin_entropy")[0], boundary));
  }
  if (const double exponent = result.read("uncertainty_exponent")[0]; !std::isnan(exponent)) {
    summary.add("uncertainty",
                fmt::format("exponent {} (1 for a smooth boundary, and less for a fractal one)",
                            with_error(exponent, result.read("uncertainty_exponent_error")[0])));
  }
}

/// In the space of one, two or three variables: as a line where there is one, and else as points.
plot::Series attractor_series(const ResultFile& result, std::int64_t number,
                              const std::vector<std::int64_t>& variables) {
  const auto values = [&](const char* dataset, std::size_t k) {
    // All the points, since every k-th would miss some of a cycle's.
    return result.read(dataset, {{number}, {0, result.info("point").size()}, {variables[k]}});
  };
  const bool is_line = variables.size() > 1 && result.has("attractor_path") &&
                       !Interval::of(values("attractor_path", 0)).empty();
  const char* dataset = is_line ? "attractor_path" : "attractor_points";
  plot::Series series{is_line ? plot::Series::line : plot::Series::points, values(dataset, 0),
                      values(dataset, variables.size() > 1 ? 1 : 0)};
  if (variables.size() == 1) {
    std::ranges::fill(series.x, number);
  } else if (variables.size() == 3) {
    series.z = values(dataset, 2);
  }
  if (is_line) {
    lift_pen_at_seams(result, variables, series);
  }
  std::vector<double> distinct = series.y;
  std::erase_if(distinct, [](double value) { return std::isnan(value); });
  std::ranges::sort(distinct);
  const Interval range = Interval::of(distinct);
  const double blur = 1e-4 * (std::abs(range.low) + std::abs(range.high));
  const auto count = std::unique(distinct.begin(), distinct.end(),
                                 [&](double a, double b) { return b - a <= blur; }) -
                     distinct.begin();
  series.size = is_line ? line_width(series.y) : count <= 32 ? 3 : 0.5;
  return series;
}

plot::Panel attractor_panel(const View& view, const std::map<std::int64_t, plot::Category>& shown,
                            const std::vector<std::int64_t>& variables) {
  const ResultFile& result = view.result();
  const auto axis = [&](std::size_t k) {
    return plot::Axis{result.label("variable", variables[k])};
  };
  plot::Panel panel{"attractors", variables.size() > 1 ? axis(0) : plot::Axis{"attractor"},
                    axis(variables.size() > 1 ? 1 : 0)};
  if (variables.size() == 3) {
    panel.z = axis(2);
  }
  for (auto next = shown.begin(); next != shown.end() && panel.series.size() < 200; ++next) {
    panel.series.push_back(attractor_series(result, next->first, variables));
    panel.series.back().colour = next->second.colour;
  }
  return panel;
}

/// Two starts in each basin, so that a small one has trajectories too.
std::vector<std::vector<double>> starts_in_basins(const plot::Image& image) {
  std::vector<std::vector<double>> starts;
  for (std::size_t code = 0; code + 2 < image.categories.size(); ++code) {
    std::vector<std::size_t> cells;
    for (std::size_t k = 0; k < image.values.size(); ++k) {
      cells.insert(cells.end(), image.values[k] == static_cast<double>(code) ? 1 : 0, k);
    }
    for (const std::size_t fifths :
         cells.empty() ? std::vector<std::size_t>() : std::vector<std::size_t>{1, 4}) {
      const std::size_t column = cells[cells.size() * fifths / 5] / image.rows;
      const auto first = std::ranges::lower_bound(cells, column * image.rows);
      const auto end = std::ranges::lower_bound(cells, (column + 1) * image.rows);
      starts.push_back({image.x[column], image.y[first[(end - first) * 2 / 3] % image.rows]});
    }
  }
  return starts;
}

/// Over a map of the starts of a flow in the plane: trajectories, and the curves that part them.
void add_trajectories(const View& view, plot::Panel& map) {
  const ResultFile& result = view.result();
  const std::vector<std::string> names = result.labels("variable");
  const auto is_start_of = [&](const plot::Axis& axis, int i) {
    return axis.label == names[i] + " at the start" && axis.marks.empty() && !axis.logarithmic &&
           axis.low < axis.high;
  };
  const bool is_turned = names.size() == 2 && is_start_of(map.x, 1) && is_start_of(map.y, 0);
  if (!map.image || names.size() != 2 || !result.text("circles").empty() ||
      !(is_turned || (is_start_of(map.x, 0) && is_start_of(map.y, 1)))) {
    return;
  }
  if (is_turned) {
    plot::transpose(map);
  }
  const PhaseCurves curves = phase_curves(result, view.cell({0, 0}), {map.x.low, map.x.high},
                                          {map.y.low, map.y.high}, starts_in_basins(*map.image));
  for (const Curve& curve : curves.trajectories) {
    map.series.push_back({.x = curve.x,
                          .y = curve.y,
                          .colour = plot::white,
                          .size = 0.8,
                          .role = plot::Series::backdrop,
                          .has_arrows = true});
  }
  for (const Curve& curve : curves.stable) {
    map.series.push_back(
        {plot::Series::line, curve.x, curve.y, {}, plot::black, "separatrix", 1.1});
  }
  for (std::int64_t number = 0; number < attractors_in(result) && !curves.trajectories.empty();
       ++number) {
    if (parameter_axes(result).empty() || is_in_view(view, parameters_of(result, number))) {
      plot::Series series = attractor_series(result, number, {0, 1});
      series.label = "attractor";
      series.kind = series.is_line() ? plot::Series::dashes : series.kind;
      map.series.push_back(std::move(series));
    }
  }
  if (is_turned) {
    plot::transpose(map);
  }
}

/// The search follows its cells for longer than the survey. Where only the search has reached an
/// attractor, the way there may be the chaos at which the survey has stopped.
void warn_of_transient_chaos(const ResultFile& result, Summary& summary) {
  if (attractors_in(result) < 2) {
    return;
  }
  const std::vector<double> shares = result.read("attractor_share");
  const std::vector<double> regimes = result.read("attractor_regime");
  const auto empty = std::ranges::find(shares, 0);
  if (empty != shares.end() && std::ranges::any_of(regimes, [](double regime) {
        return regime == static_cast<int>(Regime::chaotic) ||
               regime == static_cast<int>(Regime::hyperchaotic);
      })) {
    summary.warnings.push_back(fmt::format("attractor {} was reached only in a long run, so the "
                                           "chaos may be a transient that ends there. "
                                           "Compare with a long --transient.",
                                           empty - shares.begin()));
  }
}

} // namespace

void summarize_basins(const ResultFile& result, Summary& summary) {
  summary.add("regime", tally_text(result, "regime"));
  const bool has_branches =
      !parameter_axes(result).empty() && result.info("divergent_share").size() > 1;
  const std::int64_t count = has_branches ? 0 : attractors_in(result);
  for (std::int64_t number = 0; number < std::min(count, most_listed); ++number) {
    const std::int64_t n = result.info("order").size(); // With delays, not that of the variables.
    std::vector<std::string> exponents;
    for (std::int64_t i = 0; i < std::min<std::int64_t>(n, 4); ++i) {
      exponents.push_back(
          with_error(result.read("attractor_exponents", number * n + i, 1)[0],
                     result.read("attractor_exponent_error", number * n + i, 1)[0]));
    }
    summary.add("attractor", fmt::format("{}: share {}; through {}; exponents {}",
                                         name_of(result, number), share_text(result, number),
                                         state_text(result, number), join(exponents)));
  }
  if (count > most_listed) {
    summary.add("attractor", fmt::format("and {} more", count - most_listed));
  }
  if (has_branches) {
    summarize_branches(result, summary);
  }
  if (result.has("basin_entropy")) {
    summarize_boundaries(result, summary);
  }
  warn_of_transient_chaos(result, summary);
  if (const std::int64_t open = unsettled_cells(result); open > 0) {
    summary.warnings.push_back(
        count_of(open, "cell") +
        " reached no attractor: they are still in a transient, chaotic or slow, or on a saddle or "
        "a neutral orbit. " +
        (ran_until_decided(result) ? advice_to_run_longer(result) : "Give a longer --time") +
        " to let transients die out. A model that conserves a quantity, such as a total "
        "population, has no attractors: eliminate one variable.");
  }
}

void draw_basins(View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  if (View over = view; !parameter_axes(result).empty()) {
    over.show_among(parameter_axes(result));
    const bool draws_parameters =
        view.draws() != nullptr && parameter_axes(result).back() == view.draws()->name;
    if (over.rank() > 0 && !draws_parameters) {
      draw_shares(over, figure);
      view.show_among(parameter_axes(result));
      return;
    }
  }
  view.insist_on_maps();
  if (view.draws() != nullptr) {
    view.hold_shown();
  }
  const std::map<std::int64_t, plot::Category> shown = attractors_shown(view);
  if (view.rank() > 0 || view.draws() != nullptr) {
    if (auto basins = basin_panel(view, shown)) {
      add_trajectories(view, figure.panels.emplace_back(std::move(*basins)));
    } else {
      figure.panels.push_back(view.category_panel("regime"));
      figure.panels.push_back(view.panel("attractor", view.read("attractor")));
    }
  }
  const std::int64_t n = result.info("variable").size();
  if (!shown.empty() || figure.panels.empty()) {
    if (n > 2) {
      figure.panels.push_back(attractor_panel(view, shown, {0, 1, 2}));
    }
    figure.panels.push_back(attractor_panel(
        view, shown, n > 1 ? std::vector<std::int64_t>{0, 1} : std::vector<std::int64_t>{0}));
  }
  if (view.rank() == 0 && view.draws() == nullptr) { // No map has the legend.
    for (auto next = shown.begin(); plot::Series & series : figure.panels.back().series) {
      series.label = shown.size() <= most_listed ? (next++)->second.name : "";
    }
  }
}

} // namespace shoal
