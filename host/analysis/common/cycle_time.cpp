#include "host/analysis/common/cycle_time.hpp"

#include "host/analysis/common/unseen_cycle.hpp"

#include <algorithm>
#include <numbers>
#include <set>

namespace shoal {
namespace {

/// The corners of the grid and its middle, or as many cells that are spread over it.
std::vector<std::int64_t> pilot_cells(const Setup& setup) {
  constexpr int most = 9;
  const std::vector<GridAxis>& axes = setup.grid.axes();
  if (setup.grid.cells() <= most || axes.size() > 3 ||
      std::ranges::count(axes, GridAxis::varied, &GridAxis::kind) < std::ssize(axes)) {
    return setup.spread_cells(most);
  }
  std::vector<std::int64_t> cells{0};
  std::int64_t middle = 0;
  for (int k = 0; k < std::ssize(axes); ++k) {
    const std::int64_t last = axes[k].values.size() - 1;
    for (const std::int64_t corner : std::vector(cells)) {
      cells.push_back(corner + last * setup.grid.run_of(k));
    }
    middle += last / 2 * setup.grid.run_of(k);
  }
  cells.push_back(middle);
  return cells;
}

using PilotSeries = std::span<const PilotSample>;

Interval range_of_series(PilotSeries series) {
  Interval range;
  for (const PilotSample& sample : series) {
    range.add(sample.value);
  }
  return range;
}

PilotSeries series_from(PilotSeries series, double time) {
  return {std::ranges::lower_bound(series, time, {}, &PilotSample::time), series.end()};
}

/// The maxima and minima in turn, from each of which the series goes back by more than `swing`.
std::vector<std::size_t> turning_points(PilotSeries series, double swing) {
  std::vector<std::size_t> turns;
  double direction = 0;
  for (std::size_t k = 0, extreme = 0; k < series.size(); ++k) {
    const double change = series[k].value - series[extreme].value;
    if (direction * change > 0) {
      extreme = k;
    } else if (std::abs(change) > swing) {
      turns.insert(turns.end(), direction != 0 ? 1 : 0, extreme);
      direction = change > 0 ? 1 : -1;
      extreme = k;
    }
  }
  return turns;
}

/// The mean of the times from one maximum or minimum to the next that are not much longer than
/// their lower quartile. So the pauses between bursts do not count.
double period_between(PilotSeries series, const std::vector<std::size_t>& turns) {
  std::vector<double> gaps;
  for (std::size_t k = 2; k < turns.size(); ++k) {
    const PilotSample& last = series[turns[k - 2]];
    if (const PilotSample& next = series[turns[k]];
        next.steps - last.steps >= least_steps_of_cycle) {
      gaps.push_back(next.time - last.time);
    }
  }
  if (gaps.size() < 2 || 2 * gaps.size() < turns.size() - 2) {
    return INFINITY;
  }
  std::ranges::sort(gaps);
  gaps.erase(std::ranges::upper_bound(gaps, 1.3 * gaps[gaps.size() / 4]), gaps.end());
  double sum = 0;
  for (const double gap : gaps) {
    sum += gap;
  }
  return sum / static_cast<double>(gaps.size());
}

/// `floor` is the least swing that is more than an error of the steps.
void add_cycle_of(PilotSeries series, double floor, double circle, CycleTimes& found) {
  const double range = range_of_series(series).width();
  if (circle > 0 && range > 2 * circle) {
    found.period =
        std::min(found.period, (series.back().time - series.front().time) * circle / range);
  }
  const std::vector<std::size_t> turns = turning_points(series, std::max(0.02 * range, floor));
  if (const double period = period_between(series, turns); std::isfinite(period)) {
    const PilotSeries cycles = series.subspan(turns.front(), turns.back() - turns.front() + 1);
    double steepest = 0;
    for (const PilotSample& sample : cycles) {
      steepest = std::max(steepest, std::abs(sample.rate));
    }
    const double sine = std::numbers::pi * range_of_series(cycles).width() / steepest;
    found.period = std::min(found.period, period);
    found.spike = std::min(found.spike, std::max(sine, period / 8));
  }
}

/// Whether the last half swings much less than the whole.
bool dies_out(PilotSeries series) {
  return range_of_series(series.last(series.size() / 2)).width() <
         0.8 * range_of_series(series).width();
}

/// Adds the cycles that a stretch shows within the times.
void judge_stretch(const Setup& setup, const HostModel& model, const PilotStretch& stretch,
                   Interval times, CycleTimes& found) {
  for (int i = 0; i < model.size(); ++i) {
    const PilotSeries all = stretch.series[i];
    const Interval range = range_of_series(all);
    const double floor = 1e-5 * std::max(-range.low, range.high);
    if (setup.is_noisy()) {
      add_cycle_of(all, floor, model.circle(i), found);
    }
    // A stretch that stops short of the times, or is displaced, judges them by its second half.
    const double begin = all.front().time;
    const double reached = all.back().time;
    const bool stops_short = stretch.is_displaced ||
                             reached < times.low + std::min(times.low - begin, times.width() / 2);
    const PilotSeries seen = series_from(all, stops_short ? (begin + reached) / 2 : times.low);
    if (stretch.until > times.low && (!stops_short || model.circle(i) > 0 || !dies_out(seen))) {
      add_cycle_of(seen, floor, model.circle(i), found);
    }
  }
}

/// Whether a stretch has run out of steps on its way to something other than rest or a cycle.
bool is_inconclusive(const HostModel& model, const PilotStretch& stretch) {
  if (!stretch.is_cut_short || model.size() == 1 || !still_drifts(stretch)) {
    return false;
  }
  CycleTimes own;
  for (int i = 0; i < model.size(); ++i) {
    const PilotSeries all = stretch.series[i];
    const Interval range = range_of_series(all);
    add_cycle_of(all.last(all.size() / 2 + 1), 1e-5 * std::max(-range.low, range.high),
                 model.circle(i), own);
  }
  return !std::isfinite(own.period);
}

/// What the pilot has found in one cell. Costs are in arithmetic operations.
struct PilotedCell {
  CycleTimes cycles;
  double cost = 0;
  double cost_of_path = 0; ///< An estimate, for one of the study's own paths.
};

PilotedCell pilot_in_cell(const Setup& setup, std::int64_t cell, Interval times, double budget) {
  constexpr double cost_of_setup = 1e4;
  const CellForcing forcing = forcing_in(setup.model, setup.grid, cell);
  HostModel model(setup.model, setup.grid, cell);
  const PilotRun run = run_pilot(setup, model, forcing, times,
                                 std::max<std::int64_t>(model.steps_within(budget), 300));
  CycleTimes cycles{.forcing = forcing.period};
  double covered = 0;
  for (const PilotStretch& stretch : run.stretches) {
    judge_stretch(setup, model, stretch, times, cycles);
    covered += stretch.series[0].back().time - stretch.series[0].front().time;
  }
  // Where a later stretch has looked ahead, the times before it need no guess.
  if (!run.stretches.empty() && is_inconclusive(model, run.stretches.back())) {
    cycles.unseen_step = last_step_of(run.stretches.back());
    cycles.unseen_period = linear_period(model, run.stretches.back());
  }
  const double cost_of_step = 1e9 / static_cast<double>(model.steps_within(1e9));
  const auto attempts = static_cast<double>(run.attempts);
  const double steps = !setup.method.is_adaptive ? times.high / setup.stepping.dt / 6
                       : covered > 0             ? attempts * times.high / covered
                                                 : 0;
  return {cycles, cost_of_setup + attempts * cost_of_step, steps * cost_of_step};
}

void take_shortest(const CycleTimes& own, CycleTimes& found) {
  for (const auto time : {&CycleTimes::period, &CycleTimes::spike, &CycleTimes::forcing,
                          &CycleTimes::unseen_period, &CycleTimes::unseen_step}) {
    found.*time = std::min(found.*time, own.*time);
  }
}

/// The operations of a stretch. A million take about 2 ms.
constexpr double usual_stretch = 4e5;

/// Takes a brief look at further cells, which the golden ratio spreads over the grid however soon
/// the budget ends. One that seems to have a faster cycle gets a full pilot.
void screen_other_cells(const Setup& setup, std::set<std::int64_t> done, Interval times,
                        double budget, CycleTimes& found) {
  const std::int64_t cells = setup.grid.cells();
  for (double k = 1; budget > 0 && std::ssize(done) < cells; ++k) {
    const auto cell = static_cast<std::int64_t>(std::fmod(k * std::numbers::phi, 1.0) *
                                                static_cast<double>(cells));
    if (!done.insert(cell).second) {
      continue;
    }
    const PilotedCell brief = pilot_in_cell(setup, cell, times, usual_stretch / 4);
    budget -= brief.cost;
    if (std::min(brief.cycles.period, brief.cycles.forcing) <
        0.9 * std::min(found.period, found.forcing)) {
      const PilotedCell full = pilot_in_cell(setup, cell, times, usual_stretch);
      budget -= full.cost;
      take_shortest(full.cycles, found);
    }
  }
}

} // namespace

CycleTimes find_cycle_times(const Setup& setup, Interval times) {
  const std::vector<std::int64_t> cells = pilot_cells(setup);
  std::vector<PilotedCell> pilots;
  double cost_of_run = 0;
  for (const std::int64_t cell : cells) {
    cost_of_run +=
        pilots.emplace_back(pilot_in_cell(setup, cell, times, usual_stretch)).cost_of_path;
  }
  cost_of_run *= static_cast<double>(setup.grid.cells()) * static_cast<double>(setup.paths) /
                 static_cast<double>(cells.size());
  // The kernels are some tens of times as fast as the host, so this is a few percent of the run.
  const double share_of_run = std::min(1e-3 * cost_of_run, 4e7);
  const auto is_open = [](const PilotedCell& pilot) {
    return std::isfinite(pilot.cycles.unseen_step);
  };
  const auto open = static_cast<double>(std::ranges::count_if(pilots, is_open));
  CycleTimes found;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (is_open(pilots[k]) && 3e6 + share_of_run > 2 * usual_stretch * open) {
      pilots[k] = pilot_in_cell(setup, cells[k], times, (3e6 + share_of_run) / open);
    }
    take_shortest(pilots[k].cycles, found);
  }
  const double least = std::isfinite(std::min(found.period, found.forcing)) ? 1e6 : 4e6;
  screen_other_cells(setup, {cells.begin(), cells.end()}, times, least + share_of_run, found);
  found.period = std::min(found.period, found.forcing);
  found.spike = std::min(found.spike, found.period);
  return found;
}

} // namespace shoal
