#include "host/present/branches.hpp"

#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/colours.hpp"
#include "host/present/designs.hpp"
#include "host/study/stepper_facts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace shoal {
namespace {

constexpr std::size_t most_named_branches = 9;

const std::string& branch_axis(const ResultFile& result) {
  return result.info("branch_share").axes.back();
}

/// The attractors of each branch.
std::vector<std::vector<std::int64_t>> branch_members(const ResultFile& result) {
  std::vector<std::vector<std::int64_t>> members(result.info(branch_axis(result)).size());
  result.scan("attractor_branch", [&](std::int64_t number, double branch) {
    members.at(static_cast<std::size_t>(branch)).push_back(number);
  });
  return members;
}

/// In the order in which they first occur.
std::string regimes_along(const ResultFile& result, const std::vector<std::int64_t>& attractors) {
  const std::vector<double> regimes = result.read("attractor_regime");
  std::vector<std::string> names;
  for (const std::int64_t number : attractors) {
    const std::string name =
        spaced(result.info("regime").categories.at(static_cast<std::size_t>(regimes[number])));
    names.insert(names.end(), std::ranges::count(names, name) == 0 ? 1 : 0, name);
  }
  return join(names);
}

/// The values of the one axis shown, in rising order, and where each one's band begins and ends.
struct Columns {
  std::vector<double> x;
  std::vector<std::size_t> order;
  std::vector<double> edges;

  explicit Columns(const View& view) : x(view.coordinates(view.axes()[0])), order(x.size()) {
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t k) { return x[k]; });
    const bool is_log = view.result().info(view.axes()[0]).logarithmic;
    const auto between = [&](std::size_t a, std::size_t b, double share) {
      const double from = x[order[a]];
      const double to = x[order[b]];
      return is_log ? from * std::pow(to / from, share) : std::lerp(from, to, share);
    };
    edges.push_back(between(0, 1, -0.5));
    for (std::size_t k = 1; k < x.size(); ++k) {
      edges.push_back(between(k - 1, k, 0.5));
    }
    edges.push_back(between(x.size() - 2, x.size() - 1, 1.5));
  }

  [[nodiscard]] plot::Panel panel(const View& view, const std::string& label) const {
    plot::Panel own = view.curve_panel(label);
    own.x.low = edges.front();
    own.x.high = edges.back();
    return own;
  }
};

/// Attractors are drawn by their ranges or, if they are seen once in each period, by their points.
plot::Panel branch_diagram(const View& view, const Columns& columns, std::int64_t variable) {
  const ResultFile& result = view.result();
  plot::Panel panel = columns.panel(view, result.label("variable", variable));
  const bool joins = !stepper_of(result).iterates &&
                     !result.text("model_kind").starts_with("forced") &&
                     !view.is_cases(view.axes()[0]);
  const auto members = branch_members(result);
  std::vector<plot::Series> marks;
  for (std::int64_t branch = 0; const std::vector<std::int64_t>& attractors : members) {
    const plot::Colour colour = basin_colour(branch++, std::ssize(members));
    plot::Series points{
        plot::Series::points, {}, {}, {}, colour, "", columns.x.size() <= 100 ? 1.5 : 0.6};
    std::map<double, Interval> ranges;
    for (const std::int64_t number : attractors) {
      if (const Indices place = parameters_of(result, number); is_in_view(view, place)) {
        const double x = columns.x[place.at(view.axes()[0])];
        const std::vector<double> values =
            result.read("attractor_points",
                        {{number}, {0, joins ? result.info("point").size() : 256}, {variable}});
        const Interval range = ranges[x] = Interval::of(values);
        for (const double value : joins ? std::vector{range.low, range.high} : values) {
          points.x.push_back(x);
          points.y.push_back(value);
        }
      }
    }
    plot::Series band{.kind = plot::Series::band, .colour = colour.faded(0.25)};
    for (const auto& [x, range] : joins ? ranges : std::map<double, Interval>()) {
      band.x.push_back(x);
      band.y.push_back(range.low);
      band.upper.push_back(range.high);
    }
    if (joins && ranges.size() == 1) {
      marks.push_back(
          {plot::Series::line, {band.x[0], band.x[0]}, {band.y[0], band.upper[0]}, {}, colour});
    }
    points.size *= !stepper_of(result).iterates || columns.x.size() <= 20 ? 1 : 0.6;
    marks.insert(marks.end(), {{plot::Series::line, band.x, band.y, {}, colour},
                               {plot::Series::line, band.x, band.upper, {}, colour},
                               std::move(points)});
    panel.series.push_back(std::move(band));
  }
  panel.series.insert(panel.series.end(), marks.begin(), marks.end());
  return panel;
}

plot::Panel stacked_shares(const View& view, const Columns& columns) {
  const ResultFile& result = view.result();
  plot::Panel panel = columns.panel(view, "share of the starts");
  panel.y.low = 0;
  panel.y.high = 1;
  std::vector<double> base(columns.x.size());
  std::vector<plot::Series> bars;
  const auto stack = [&](const std::vector<double>& shares, const plot::Category& category) {
    plot::Series band{
        .kind = plot::Series::band, .colour = category.colour, .label = category.name};
    for (std::size_t k = 0; const std::size_t column : columns.order) {
      band.x.insert(band.x.end(), {columns.edges[k], columns.edges[k + 1]});
      band.y.insert(band.y.end(), 2, base[column]);
      band.upper.insert(band.upper.end(), 2, base[column] += shares[column]);
      ++k;
    }
    if (std::ranges::max(shares) > 0) {
      panel.series.push_back(std::move(band));
    }
  };
  for (std::int64_t branch = 0; plot::Category category : branch_categories(result)) {
    const Indices at{{branch_axis(result), branch++}};
    category.name = panel.series.size() < most_named_branches    ? category.name
                    : panel.series.size() == most_named_branches ? "and more"
                                                                 : "";
    stack(view.read("branch_share", at), category);
    if (columns.x.size() <= 100) {
      // The top of the stack has no error.
      std::vector<double> tops = base;
      std::ranges::replace_if(
          tops, [](double top) { return top > 1 - 1e-9; }, NAN);
      bars.push_back(error_bars(columns.x, tops, view.read("branch_share_error", at), plot::black));
    }
  }
  stack(view.read("divergent_share"), {"divergent", plot::black});
  stack(view.read("undecided_share"), {"undecided", plot::yellow});
  panel.series.insert(panel.series.end(), bars.begin(), bars.end());
  return panel;
}

} // namespace

plot::Colour basin_colour(std::int64_t number, std::int64_t count) {
  return count <= 6 ? plot::distinct(number) : plot::muted(number);
}

std::vector<std::string> parameter_axes(const ResultFile& result) {
  return result.has("divergent_share") ? result.info("divergent_share").axes
                                       : std::vector<std::string>();
}

Indices parameters_of(const ResultFile& result, std::int64_t attractor) {
  const std::int64_t cell = std::llround(result.read("attractor_cell", attractor, 1)[0]);
  const std::vector<std::string> axes = parameter_axes(result);
  Indices place;
  for (std::int64_t run = result.cells(); const std::string& axis : result.grid_axes()) {
    run /= result.info(axis).size();
    if (std::ranges::count(axes, axis) > 0) {
      place[axis] = cell / run % result.info(axis).size();
    }
  }
  return place;
}

bool is_in_view(const View& view, const Indices& place) {
  return std::ranges::all_of(place, [&](const auto& own) {
    return view.held(own.first).value_or(own.second) == own.second;
  });
}

std::vector<plot::Category> branch_categories(const ResultFile& result) {
  const auto members = branch_members(result);
  std::vector<plot::Category> categories;
  for (const std::vector<std::int64_t>& attractors : members) {
    const auto number = std::ssize(categories);
    const std::string regimes = regimes_along(result, attractors);
    categories.push_back(
        {fmt::format("{} {}", number,
                     std::ranges::count(regimes, ',') > 1 ? "several regimes" : regimes),
         basin_colour(number, std::ssize(members))});
  }
  return categories;
}

std::string state_text(const ResultFile& result, std::int64_t attractor) {
  const std::int64_t n = result.info("variable").size();
  std::vector<std::string> state;
  for (std::int64_t i = 0; i < std::min<std::int64_t>(n, 4); ++i) {
    state.push_back(fmt::format("{} = {:.5g}", result.label("variable", i),
                                result.read("attractor_state", attractor * n + i, 1)[0]));
  }
  return join(state);
}

void summarize_branches(const ResultFile& result, Summary& summary) {
  constexpr std::size_t most = 14;
  const View view(result, {});
  const auto members = branch_members(result);
  const std::vector<double> shares = result.read("branch_share");
  const bool is_line =
      parameter_axes(result).size() == 1 && result.info(parameter_axes(result)[0]).design.empty();
  const auto place_text = [&](std::int64_t attractor) {
    std::vector<std::string> parts;
    for (const auto& [axis, index] : parameters_of(result, attractor)) {
      parts.push_back(view.label(axis, index));
    }
    return join(parts);
  };
  for (std::size_t branch = 0; branch < std::min(members.size(), most); ++branch) {
    std::vector<std::int64_t> own = members[branch];
    if (is_line) {
      const std::string axis = parameter_axes(result)[0];
      const std::vector<double> values = result.read(axis);
      std::map<std::int64_t, double> places;
      std::ranges::for_each(own, [&](std::int64_t number) {
        places[number] = values[parameters_of(result, number).at(axis)];
      });
      std::ranges::sort(own, {}, [&](std::int64_t number) { return places[number]; });
    }
    Interval share;
    for (std::size_t k = branch; k < shares.size(); k += members.size()) {
      share.add(shares[k] > 0 ? shares[k] : NAN);
    }
    summary.add("branch",
                fmt::format("{} {}: {}; share {}; first through {}", branch,
                            regimes_along(result, own),
                            own.size() == 1 ? "at " + place_text(own[0])
                            : !is_line ? "at " + count_of(std::ssize(own), "set") + " of parameters"
                                       : fmt::format("from {} to {}", place_text(own.front()),
                                                     place_text(own.back())),
                            share.empty() ? "0"
                            : share.width() == 0
                                ? fmt::format("{:.4g}", share.low)
                                : fmt::format("from {:.3g} to {:.3g}", share.low, share.high),
                            state_text(result, own[0])));
  }
  if (members.size() > most) {
    summary.add("branch", fmt::format("and {} more", members.size() - most));
  }
}

void draw_shares(const View& view, plot::Figure& figure) {
  const ResultFile& result = view.result();
  const auto add_map = [&](const std::string& title, std::vector<double> shares) {
    figure.panels.push_back(view.map_panel(title, std::move(shares), plot::Image::share));
  };
  if (view.rank() == 2) {
    for (std::int64_t branch = 0; const plot::Category& category : branch_categories(result)) {
      if (branch < std::int64_t{most_named_branches}) {
        const Indices at{{branch_axis(result), branch++}};
        add_map("share of branch " + category.name, view.read("branch_share", at));
      }
    }
    if (figure.panels.empty() || std::ranges::max(view.read("divergent_share")) > 0) {
      add_map("share that diverges", view.read("divergent_share"));
    }
    return;
  }
  figure.columns = 1;
  figure.aspect = 3.2;
  const Columns columns(view);
  for (const std::int64_t variable : view.indices("variable", 2)) {
    figure.panels.push_back(branch_diagram(view, columns, variable));
  }
  figure.panels.push_back(stacked_shares(view, columns));
  if (result.has("basin_entropy")) {
    plot::Panel& panel = figure.panels.emplace_back(columns.panel(view, "basin entropy"));
    view.add_curve(panel, view.read("basin_entropy"), {}, plot::black);
  }
}

} // namespace shoal
