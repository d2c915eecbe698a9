#include "host/analysis/equilibria/portrait.hpp"

#include "host/analysis/commands.hpp"
#include "host/analysis/equilibria/phase_plane.hpp"
#include "host/device/interpreted_model.hpp"
#include "host/study/record.hpp"

#include <algorithm>

namespace shoal {
namespace {

using Point = std::array<double, 2>;
/// In coordinates that run from 0 to 1 across the ranges.
using VectorField = std::function<Point(Point)>;

/// Where one component vanishes, by marching squares.
std::vector<Point> nullcline(const VectorField& field, int component) {
  constexpr int cells = 200;
  std::vector<double> values;
  for (int k = 0; k < (cells + 1) * (cells + 1); ++k) {
    const int row = k / (cells + 1);
    values.push_back(field({1.0 * (k % (cells + 1)) / cells, 1.0 * row / cells})[component]);
  }
  std::vector<Point> points;
  constexpr std::array<std::array<int, 2>, 5> corners{{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}};
  for (int k = 0; k < cells * cells; ++k) {
    const int row = k / cells;
    const auto value = [&](int corner) {
      return values[(row + corners[corner][1]) * (cells + 1) + k % cells + corners[corner][0]];
    };
    for (int edge = 0; edge < 4; ++edge) {
      if ((value(edge) > 0 && value(edge + 1) <= 0) || (value(edge) <= 0 && value(edge + 1) > 0)) {
        const double share = value(edge) / (value(edge) - value(edge + 1));
        points.push_back(
            {(k % cells + std::lerp(corners[edge][0], corners[edge + 1][0], share)) / cells,
             (row + std::lerp(corners[edge][1], corners[edge + 1][1], share)) / cells});
      }
    }
    if (!points.empty() && !std::isnan(points.back()[0])) {
      points.push_back({NAN, NAN});
    }
  }
  return points;
}

/// Short trajectories at a constant speed, each with an arrowhead.
std::vector<Point> streamlines(const VectorField& field) {
  constexpr int across = 13;
  constexpr double step = 0.003;
  const auto heading = [&](Point at) {
    const Point rate = field(at);
    const double size = std::hypot(rate[0], rate[1]);
    return Point{rate[0] / size, rate[1] / size};
  };
  std::vector<Point> points;
  for (int k = 0; k < across * across; ++k) {
    const int row = k / across;
    Point at{(k % across + 0.5) / across, (row + 0.5) / across};
    Point way = heading(at);
    for (int taken = 0; taken < 20; ++taken) {
      points.push_back(at);
      const Point next = heading({at[0] + step / 2 * way[0], at[1] + step / 2 * way[1]});
      if (next[0] * way[0] + next[1] * way[1] < 0) {
        break;
      }
      way = next;
      at = {at[0] + step * way[0], at[1] + step * way[1]};
    }
    const auto barb = [&](double side) {
      return Point{at[0] - 0.014 * way[0] + side * way[1], at[1] - 0.014 * way[1] - side * way[0]};
    };
    points.insert(points.end(), {at, barb(0.006), {NAN, NAN}, at, barb(-0.006), {NAN, NAN}});
  }
  return points;
}

} // namespace

PhasePortrait phase_portrait(const ResultFile& result, std::int64_t cell, Interval x, Interval y) {
  const Setup setup = Record::of(result).setup(all_commands());
  InterpretedModel model(setup.model, {});
  model.parameters() = CellValues(setup.model, setup.grid, {cell}).first_parameters();
  const auto state_at = [&](Point at) {
    return Point{std::lerp(x.low, x.high, at[0]), std::lerp(y.low, y.high, at[1])};
  };
  const VectorField field = [&](Point at) {
    const Point state = state_at(at);
    Point rate{};
    model.drift({0}, state.data(), rate.data());
    const double moved = model.is_map() ? 1 : 0;
    return Point{(rate[0] - moved * state[0]) / (x.high - x.low),
                 (rate[1] - moved * state[1]) / (y.high - y.low)};
  };
  const auto curve = [&](const std::vector<Point>& points) {
    Curve in_states;
    for (const Point at : points) {
      in_states.x.push_back(state_at(at)[0]);
      in_states.y.push_back(state_at(at)[1]);
    }
    return in_states;
  };
  return {model.is_map() ? Curve() : curve(streamlines(field)),
          {curve(nullcline(field, 0)), curve(nullcline(field, 1))}};
}

PhaseCurves phase_curves(const ResultFile& result, std::int64_t cell, Interval x, Interval y,
                         const std::vector<std::vector<double>>& starts) {
  const Setup setup = Record::of(result).setup(all_commands());
  if (setup.model.size() != 2 || setup.model.is_map() || !host_can_follow(setup.model) ||
      forcing_in(setup.model, setup.grid, cell).is_forced) {
    return {};
  }
  HostModel model(setup.model, setup.grid, cell);
  PhasePlane plane(model, {x, y}, {{-INFINITY, INFINITY}, {-INFINITY, INFINITY}});
  plane.find_roots();
  const auto add = [](const std::vector<double>& states, std::vector<Curve>& curves) {
    if (!std::isnan(states[0])) {
      Curve& curve = curves.emplace_back();
      for (std::size_t k = 0; k < states.size(); k += 2) {
        curve.x.push_back(states[k]);
        curve.y.push_back(states[k + 1]);
      }
    }
  };
  PhaseCurves curves;
  for (const std::vector<HostState>& some : {plane.rim(), starts}) {
    for (const HostState& start : some) {
      add(plane.trajectory(start), curves.trajectories);
    }
  }
  for (const HostState& root : plane.roots()) {
    for (int branch = 0; branch < PhasePlane::branches; ++branch) {
      add(plane.separatrix(root, branch), branch < 2 ? curves.stable : curves.unstable);
    }
  }
  return curves;
}

Curve cycle_from(const ResultFile& result, std::int64_t cell, const std::vector<double>& state) {
  const Setup setup = Record::of(result).setup(all_commands());
  if (setup.model.is_map() || !host_can_follow(setup.model) ||
      forcing_in(setup.model, setup.grid, cell).is_forced) {
    return {};
  }
  HostModel model(setup.model, setup.grid, cell);
  const std::int64_t steps = model.steps_within(2e6);
  HostIntegrator approach(model, state, {.attempts = steps});
  std::vector<Interval> ranges(state.size());
  while (approach.advance()) {
    for (std::size_t i = 0; i < state.size(); ++i) {
      ranges[i].add(approach.state()[i]);
    }
  }
  std::vector<double> scale;
  std::ranges::transform(ranges, std::back_inserter(scale),
                         [](Interval range) { return range.width() > 0 ? range.width() : 1; });
  const std::optional<Track> track = closed_orbit_through(model, approach.state(), scale, steps);
  const std::vector<double> states = track ? track->points(400) : std::vector<double>();
  Curve cycle;
  for (std::size_t k = 0; k < states.size(); k += state.size()) {
    cycle.x.push_back(states[k]);
    cycle.y.push_back(states[k + 1]);
  }
  return cycle;
}

} // namespace shoal
