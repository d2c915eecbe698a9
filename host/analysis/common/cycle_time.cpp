#include "host/analysis/common/cycle_time.hpp"

#include "host/analysis/common/host_integrator.hpp"

#include <algorithm>
#include <numbers>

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

/// Applies the events whose conditions have become true at the end of a step. That can miss some,
/// and is good enough for a time scale only.
class PilotEvents {
public:
  PilotEvents(const Model& model, HostModel& equations) {
    for (const Event& event : model.events) {
      if (event.when != no_node) {
        std::vector<NodeId> roots{event.when};
        for (const auto& [variable, value] : event.resets) {
          roots.push_back(value);
        }
        events_.push_back({&event, equations.terms(roots), std::vector<double>(roots.size())});
      }
    }
  }

  /// Gives the theta at which an event has ended the last step, if one has.
  std::optional<double> apply(HostIntegrator& path) {
    const HostStep& step = path.step();
    for (Compiled& own : events_) {
      const auto holds = [&](double theta) {
        own.terms.evaluate(step.time(theta), step.state(theta).data(), own.values.data());
        return own.values[0] != 0;
      };
      if (holds(1) && !holds(0)) {
        const double end = HostStep::bisect(holds);
        holds(end);
        HostState x = step.state(end);
        for (int k = 1; const auto& [variable, value] : own.event->resets) {
          x[variable] = own.values[k++];
        }
        path.jump(step.time(end), x);
        return end;
      }
    }
    return std::nullopt;
  }

private:
  struct Compiled {
    const Event* event;
    HostTerms terms;
    std::vector<double> values; ///< The condition, and then the resets.
  };

  std::vector<Compiled> events_;
};

struct PilotSample {
  double time;
  double value;
  double rate;
  int steps; ///< That were taken so far.
};

using PilotSeries = std::span<const PilotSample>;

/// Fewer steps than this cannot follow a cycle. What swings faster is the ripple of the steps.
constexpr int least_steps_of_cycle = 4;

/// A series for each variable, which ends early if the pilot has used up its steps.
std::vector<std::vector<PilotSample>> run_pilot(const Setup& setup, HostModel& model, double end,
                                                double longest_step) {
  HostState start = model.start();
  // Noise makes a start on a focus ring.
  for (int i = 0; i < model.size() && setup.is_noisy(); ++i) {
    start[i] += 1e-3 / (i + 1) * (start[i] != 0 || model.is_population(i) ? start[i] : 1);
  }
  HostIntegrator path(model, start,
                      {std::max<std::int64_t>(model.steps_within(4e5), 300), 1e-7, longest_step});
  PilotEvents events(setup.model, model);
  std::vector<std::vector<PilotSample>> series(model.size());
  for (int steps = 0; path.advance(end); ++steps) {
    const std::optional<double> cut = events.apply(path);
    const HostStep& step = path.step();
    for (int i = 0; i < model.size(); ++i) {
      for (const double share : {0.0, 1.0 / 3, 2.0 / 3}) {
        const double theta = share * cut.value_or(1);
        series[i].push_back({step.time(theta), step.curves[i].value(theta),
                             step.curves[i].slope(theta) / step.length, steps});
      }
    }
    steps += cut ? least_steps_of_cycle : 0;
  }
  return series;
}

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

} // namespace

CycleTimes find_cycle_times(const Setup& setup, Interval times) {
  CycleTimes found;
  for (const std::int64_t cell : pilot_cells(setup)) {
    const double forcing = forcing_in(setup.model, setup.grid, cell).period;
    found.forcing = std::min(found.forcing, forcing);
    HostModel model(setup.model, setup.grid, cell);
    const auto all = run_pilot(setup, model, times.high, std::min(times.high / 32, forcing / 8));
    for (int i = 0; i < model.size() && !all[i].empty(); ++i) {
      const Interval range = range_of_series(all[i]);
      const double floor = 1e-5 * std::max(-range.low, range.high);
      // A pilot that stops short of the times has to judge them by its own second half.
      const double reached = all[i].back().time;
      const bool stops_short = reached < times.low + std::min(times.low, times.width() / 2);
      const PilotSeries seen = series_from(all[i], stops_short ? reached / 2 : times.low);
      if (setup.is_noisy()) {
        add_cycle_of(all[i], floor, model.circle(i), found);
      }
      if (!stops_short || model.circle(i) > 0 || !dies_out(seen)) {
        add_cycle_of(seen, floor, model.circle(i), found);
      }
    }
  }
  found.period = std::min(found.period, found.forcing);
  found.spike = std::min(found.spike, found.period);
  return found;
}

} // namespace shoal
