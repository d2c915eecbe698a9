#include "host/analysis/equilibria/portrait_datasets.hpp"

#include "host/base/append.hpp"
#include "host/study/analysis.hpp"

#include <algorithm>

namespace shoal {
namespace {

constexpr std::int64_t portrait_starts = 12;
constexpr std::int64_t portrait_saddles = 6;
constexpr std::int64_t portrait_iterates = 100;

void add_to_ranges(const HostState& x, Ranges& ranges) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    ranges[i].add(x[i]);
  }
}

/// Widens the ranges to hold the trajectory from x, unless that leaves the limits.
void add_trajectory_from(HostModel& model, HostState x, const Ranges& limits, Ranges& ranges) {
  Ranges wider = ranges;
  HostIntegrator path(model, x, {.attempts = 2000, .tolerance = 1e-7});
  for (int k = 0; lies_within(limits, x); ++k) {
    add_to_ranges(x, wider);
    if (model.is_map() ? k == PhasePlane::points : !path.advance()) {
      ranges = wider;
      return;
    }
    x = model.is_map() ? model.right_side(0, x) : path.state();
  }
}

/// Small beside the ranges, whatever their units. A variable without a range takes the same share
/// of the box as the other.
HostState offset_from_saddles(const Ranges& ranges, const Box& box) {
  double share = 0;
  for (int i = 0; i < box.size(); ++i) {
    share = std::max(share, ranges[i].width() / box.width(i));
  }
  HostState offset;
  for (int i = 0; i < box.size(); ++i) {
    const double width = ranges[i].width();
    offset.push_back(1e-5 * (width > 0 ? width : (share > 0 ? share : 0.1) * box.width(i)));
  }
  return offset;
}

/// Of one equation, at 65 states from `from` to `to`.
Interval range_of_graph(HostModel& model, double from, double to) {
  Interval range;
  for (int k = 0; k <= 64; ++k) {
    range.add(model.right_side(0, {from + (to - from) * k / 64})[0]);
  }
  return range;
}

/// Halves each margin of the window around `held` until the graph in it spans at most ten times
/// what it does in `held`. That keeps it away from a pole.
Interval short_of_poles(HostModel& model, Interval held, Interval window) {
  const double extra = held.width() < 0.01 * window.width() ? window.width() / 16 : 0;
  const double most = 10 * range_of_graph(model, held.low - extra, held.high + extra).width();
  const auto shorten = [&](double from, double to) {
    for (int k = 0; k < 5 && most > 0 && range_of_graph(model, from, to).width() > most; ++k) {
      to = (from + to) / 2;
    }
    return to;
  };
  return {shorten(held.low, window.low), shorten(held.high, window.high)};
}

} // namespace

PortraitDatasets::PortraitDatasets(const Setup& setup, const BoxSettings& settings, const Box& box,
                                   Layout& layout)
    : setup_(setup), settings_(settings), box_(box) {
  const auto add_axis = [&](const std::string& name, const char* description, std::int64_t size) {
    return layout.axes.emplace_back(counted_axis("portrait_" + name, description, size)).name;
  };
  const auto add = [&](const std::string& name, const char* description,
                       std::vector<std::string> axes) {
    return layout.add({.name = "portrait_" + name,
                       .description = description,
                       .axes = std::move(axes),
                       .is_optional = true});
  };
  const bool is_map = setup.model.is_map();
  window_ = add("window", "the range of each variable in the portrait",
                {"variable", add_axis("end", "lower and upper end", 2)});
  const std::string point = add_axis("point", "point on a curve", PhasePlane::points);
  if (setup.model.size() == 1) {
    state_ = add("state", "evenly spaced states in that range", {point});
    rate_ = add("rate", is_map ? "the next value from each" : "the rate at each", {point});
    if (is_map) {
      orbit_ = add("orbit", "the start and its iterates",
                   {add_axis("iterate", "iterate", portrait_iterates)});
    }
    return;
  }
  trajectory_ = add("trajectory", "trajectories in order of time, the first from the model's start",
                    {add_axis("start", "start", portrait_starts), point, "variable"});
  separatrix_ = add("separatrix", "two stable and two unstable branches, from each saddle outwards",
                    {add_axis("saddle", "saddle", portrait_saddles),
                     add_axis("branch", "branch", PhasePlane::branches), point, "variable"});
  if (!is_map) {
    cycle_ = add("cycle", "one period of a closed orbit on which a trajectory ends",
                 {point, "variable"});
  }
}

Ranges PortraitDatasets::bounds_in(std::int64_t cell) const {
  CellValues values(setup_.model, setup_.grid, {cell});
  const auto end = [&](int k, double otherwise) {
    const Extra& bound = settings_.bounds[k];
    return bound ? values(bound.fixed_node(setup_.model))[0] : otherwise;
  };
  Ranges bounds(setup_.model.size());
  for (int i = 0; i < setup_.model.size(); ++i) {
    bounds[i] = {end(2 * i, -INFINITY), end(2 * i + 1, INFINITY)};
  }
  return bounds;
}

/// Of the roots, the start, its trajectory if that stays near the box, and those from beside the
/// saddles that stay in it.
Ranges PortraitDatasets::ranges_to_show(HostModel& model, const std::vector<Root>& roots,
                                        const Stability& stability, const Ranges& bounds) const {
  Ranges ranges(model.size());
  const auto follow = [&](const HostState& start, double margin) {
    Ranges limits = bounds;
    for (int i = 0; i < model.size(); ++i) {
      limits[i] = {std::max(box_.ends[2 * i] - margin * box_.width(i), bounds[i].low),
                   std::min(box_.ends[2 * i + 1] + margin * box_.width(i), bounds[i].high)};
    }
    if (host_can_follow(setup_.model) && !box_.is_from_user) {
      add_trajectory_from(model, start, limits, ranges);
    }
  };
  add_to_ranges(model.start(), ranges);
  follow(model.start(), 1);
  for (const Root& root : roots) {
    add_to_ranges(root.state, ranges);
  }
  const HostState offset = offset_from_saddles(ranges, box_);
  for (std::int64_t saddles = 0; const Root& root : roots) {
    if (model.size() == 2 && stability.kind(root) == Kind::saddle && saddles++ < portrait_saddles) {
      for (const double side : {1, -1}) {
        follow({root.state[0] + side * offset[0], root.state[1] + 0.7 * side * offset[1]}, 0);
      }
    }
  }
  return ranges;
}

/// The user's range, or an angle's circle. Any other has a margin around what is to be shown, which
/// ends at the box if that lies in it, at zero if nothing of it is negative, and short of a pole.
Ranges PortraitDatasets::window_for(HostModel& model, const std::vector<Root>& roots,
                                    const Stability& stability, const Ranges& bounds) const {
  Ranges window = ranges_to_show(model, roots, stability, bounds);
  for (int i = 0; i < model.size(); ++i) {
    const Interval box{box_.ends[2 * i], box_.ends[2 * i + 1]};
    const Interval held = window[i];
    const double size = std::max(-held.low, held.high);
    const double margin = held.width() > 1e-6 * size ? 0.25 * held.width() : size > 0 ? size : 1;
    Interval own{held.low < box.low ? held.low - margin : std::max(held.low - margin, box.low),
                 held.high > box.high ? held.high + margin
                                      : std::min(held.high + margin, box.high)};
    // The trajectories from beside a saddle on an axis start just beyond that axis.
    if (held.high > 0 && held.low >= -1e-4 * held.high) {
      own.low = std::max(own.low, std::min(held.low, 0.0));
    }
    own = model.size() == 1 ? short_of_poles(model, held, own) : own;
    const bool is_valid = own.width() > 0 && std::isfinite(own.width());
    window[i] =
        box_.is_chosen.contains(i) || setup_.model.variables[i].lead == i || !is_valid ? box : own;
  }
  return window;
}

void PortraitDatasets::add_graph(HostModel& model, Interval window, const Ranges& bounds,
                                 Cells& cell) const {
  const AxisRange states{window.low, window.high, PhasePlane::points, false};
  for (std::int64_t k = 0; k < PhasePlane::points; ++k) {
    const double x = cell[state_].emplace_back(states.at(static_cast<double>(k)));
    cell[rate_].push_back(lies_within(bounds, {x}) ? model.right_side(0, {x})[0] : NAN);
  }
  if (orbit_) {
    std::vector<double>& orbit = cell[orbit_];
    for (HostState x = model.start();
         std::ssize(orbit) < portrait_iterates && lies_within(bounds, x);
         x = model.right_side(0, x)) {
      orbit.push_back(x[0]);
    }
    orbit.resize(portrait_iterates, NAN);
  }
}

void PortraitDatasets::add_curves(HostModel& model, const Ranges& window, const Ranges& bounds,
                                  const std::vector<Root>& roots, const Stability& stability,
                                  Cells& cell) const {
  std::vector<HostState> states;
  std::ranges::transform(roots, std::back_inserter(states), &Root::state);
  PhasePlane plane(model, window, bounds, std::move(states));
  std::vector<HostState> starts = plane.rim();
  starts.insert(starts.begin(), model.start());
  constexpr std::int64_t curve_size = 2 * PhasePlane::points;
  for (std::int64_t saddles = 0; const Root& root : roots) {
    const Kind kind = lies_within(window, root.state) ? stability.kind(root) : Kind::none;
    if (kind == Kind::unstable_node || kind == Kind::unstable_focus || kind == Kind::centre) {
      const double offset = kind == Kind::centre ? 0.08 : 0.01;
      starts.push_back({root.state[0] + offset * window[0].width(),
                        root.state[1] + 0.7 * offset * window[1].width()});
    } else if (kind == Kind::saddle && saddles++ < portrait_saddles) {
      for (int branch = 0; branch < PhasePlane::branches; ++branch) {
        append(cell[separatrix_], plane.separatrix(root.state, branch));
      }
    }
  }
  starts.resize(std::min<std::size_t>(starts.size(), portrait_starts));
  std::optional<std::vector<double>> cycle;
  for (const HostState& start : starts) {
    append(cell[trajectory_], plane.trajectory(start));
    if (cycle_ && !cycle && lies_within(bounds, start)) {
      cycle = plane.cycle_from(start);
    }
  }
  if (cycle) {
    cell[cycle_] = std::move(*cycle);
  }
  cell[trajectory_].resize(portrait_starts * curve_size, NAN);
  cell[separatrix_].resize(portrait_saddles * PhasePlane::branches * curve_size, NAN);
}

void PortraitDatasets::write(const std::vector<std::vector<Root>>& roots,
                             const Stability& stability, Sink& out) const {
  for (std::int64_t number = 0; number < std::ssize(roots); ++number) {
    HostModel model(setup_.model, setup_.grid, number);
    const Ranges bounds = bounds_in(number);
    const Ranges window = window_for(model, roots[number], stability, bounds);
    Cells cell;
    for (const Interval& range : window) {
      cell[window_].insert(cell[window_].end(), {range.low, range.high});
    }
    if (model.size() == 1) {
      add_graph(model, window[0], bounds, cell);
    } else if (host_can_follow(setup_.model)) {
      add_curves(model, window, bounds, roots[number], stability, cell);
    }
    out.write_cells(number, cell);
  }
}

} // namespace shoal
