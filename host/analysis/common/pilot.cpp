#include "host/analysis/common/pilot.hpp"

#include "host/analysis/common/host_integrator.hpp"
#include "host/analysis/common/host_schedule.hpp"

#include <algorithm>

namespace shoal {
namespace {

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

HostState pilot_start(const Setup& setup, const HostModel& model) {
  HostState start = model.start();
  // Noise makes a start on a focus ring.
  for (int i = 0; i < model.size() && setup.is_noisy(); ++i) {
    start[i] += 1e-3 / (i + 1) * (start[i] != 0 || model.is_population(i) ? start[i] : 1);
  }
  return start;
}

/// The variables that have a constant rate and so stand for the time, as a ramped parameter does.
std::vector<int> ramped_variables(const Model& model) {
  std::vector<int> ramps;
  for (int i = 0; i < model.size(); ++i) {
    const Variable& variable = model.variables[i];
    const bool is_reset = std::ranges::any_of(
        model.events, [&](const Event& event) { return event.resets.contains(i); });
    if (!model.graph[variable.drift].varies_along_path() && !variable.is_angle() && !is_reset) {
      ramps.push_back(i);
    }
  }
  return ramps;
}

class CellPilot {
public:
  CellPilot(const Setup& setup, HostModel& model, const CellForcing& forcing, Interval times)
      : model_(model), times_(times), repeats_(forcing.repeats),
        ramps_(ramped_variables(setup.model)), events_(setup.model, model),
        schedule_(setup.model, model, times.high),
        path_(model, schedule_.after_events(0, pilot_start(setup, model)),
              {0, 1e-7, std::min(times.high / (forcing.may_pulse ? 256 : 32), forcing.period / 8)}),
        next_(schedule_.next_break(0)) {}

  PilotRun run(std::int64_t attempts) {
    PilotRun run;
    bool is_displaced = false;
    for (bool goes_on = true; goes_on;) {
      path_.set_attempts(attempts);
      PilotStretch stretch = follow(is_displaced);
      run.attempts += attempts - path_.attempts();
      stretch.is_cut_short = path_.attempts() <= 0 && path_.time() < times_.high;
      stretch.until = stretch.is_cut_short ? next_start() : times_.high;
      goes_on = stretch.until < times_.high;
      if (goes_on) {
        is_displaced = stretch.until != next_.after;
        skip_to(stretch.until);
      }
      if (!stretch.series[0].empty()) {
        run.stretches.push_back(std::move(stretch));
      }
    }
    return run;
  }

private:
  PilotStretch follow(bool is_displaced) {
    PilotStretch stretch{.series = std::vector<std::vector<PilotSample>>(model_.size()),
                         .is_displaced = is_displaced};
    for (int steps = 0;; ++steps) {
      if (path_.advance(std::min(next_.before, times_.high))) {
        const std::optional<double> cut = events_.apply(path_);
        record(cut.value_or(1), steps, stretch);
        steps += cut ? least_steps_of_cycle : 0;
      } else if (path_.time() >= next_.before && path_.attempts() > 0) {
        path_.set_attempts(path_.attempts() - 4); // About what it costs to find the next break.
        steps += least_steps_of_cycle;
        stretch.is_displaced = false;
        skip_to(next_.after);
      } else {
        return stretch;
      }
    }
  }

  void record(double end, int steps, PilotStretch& stretch) const {
    const HostStep& step = path_.step();
    for (int i = 0; i < model_.size(); ++i) {
      for (const double share : {0.0, 1.0 / 3, 2.0 / 3}) {
        const double theta = share * end;
        stretch.series[i].push_back({step.time(theta), step.curves[i].value(theta),
                                     step.curves[i].slope(theta) / step.length, steps});
      }
    }
  }

  void skip_to(double time) {
    HostState x = path_.state();
    const HostState rate = model_.right_side(path_.time(), x);
    for (const int i : ramps_) {
      x[i] += rate[i] * (time - path_.time());
    }
    path_.jump(time, schedule_.after_events(time, std::move(x)));
    next_ = schedule_.next_break(time);
  }

  /// The next break, for the first few stretches. Equations that go on changing are also tried at
  /// evenly spaced times, of which the last lies just before the end.
  double next_start() {
    constexpr int most_breaks = 4;
    constexpr std::array shares{0.0, 0.25, 0.5, 0.75, 0.95};
    const HostState rate = model_.right_side(path_.time(), path_.state());
    const bool is_ramped = std::ranges::any_of(ramps_, [&](int i) { return rate[i] != 0; }) ||
                           (!repeats_ && schedule_.varies_between_breaks());
    double even = times_.high;
    for (const double share : shares) {
      const double time = times_.low + share * times_.width();
      even = time > path_.time() ? std::min(even, time) : even;
    }
    // Forcing that repeats has shown what it does, unless its first break is yet to come.
    const bool awaits_break = next_.after < times_.high && (!repeats_ || breaks_ == 0);
    if (awaits_break && (!is_ramped || next_.after <= even) && breaks_ < most_breaks) {
      ++breaks_;
      return next_.after;
    }
    if (!is_ramped && awaits_break && even < times_.high) {
      next_ = schedule_.next_break(even);
      return std::min(next_.after, times_.high);
    }
    return is_ramped ? even : times_.high;
  }

  HostModel& model_;
  Interval times_;
  bool repeats_;
  std::vector<int> ramps_;
  PilotEvents events_;
  HostSchedule schedule_;
  HostIntegrator path_;
  TimeBreak next_;
  int breaks_ = 0; ///< At which a stretch has begun.
};

} // namespace

PilotRun run_pilot(const Setup& setup, HostModel& model, const CellForcing& forcing, Interval times,
                   std::int64_t attempts) {
  return CellPilot(setup, model, forcing, times).run(attempts);
}

} // namespace shoal
