#include "host/analysis/convergence/trials.hpp"

#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/model/parser.hpp"
#include "host/model/series.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::convergence {
namespace {

void refuse_idle_flags(const Setup& setup, const ConvergenceSettings& settings) {
  const SharedSettings& shared = setup.settings;
  if (shared.transient.is_from_user()) {
    throw InputError(shared.transient.place(),
                     "errors add up from t = 0, so convergence discards no time. Add this to "
                     "--time, or move the start with --set.");
  }
  if (setup.is_noisy() && settings.exact.is_from_user()) {
    throw InputError(settings.exact.place(),
                     "a closed form is for a path without noise. Add --no-noise, or leave it out.");
  }
  if (setup.is_noisy() ? setup.paths < 100 : setup.paths > 1) {
    throw InputError(shared.paths.place(),
                     setup.is_noisy() ? "standard errors need at least 100 paths."
                                      : "without noise, all paths are the same. Leave this out.");
  }
}

/// The study's own method is always among them.
void read_methods(const Setup& setup, const Given& flag, Trials& trials) {
  std::vector<std::string> suitable;
  for (const Method& method : methods) {
    if (!method.for_maps && !method.jumps && method.is_noisy() == setup.is_noisy() &&
        (!method.expands || obstacle_to_series(setup.model).empty())) {
      suitable.emplace_back(method.name);
    }
  }
  std::vector<std::string> names = flag.is_given() ? split(flag.text().text, ',') : suitable;
  if (!flag.is_given()) {
    std::erase(names, "taylor"); // Its kernel changes with each tolerance.
  }
  names.push_back(trials.own.method);
  for (const std::string& name : names) {
    const Method& method =
        methods.at(checked_choice({name, flag.place()}, "method", names_of(methods)));
    if (std::ranges::count(suitable, name) == 0) {
      throw InputError(flag.place(),
                       fmt::format("'{}' is not for equations {} noise. Choose from: {}.", name,
                                   setup.is_noisy() ? "with" : "without", join(suitable)));
    }
    Ladder& ladder = method.is_adaptive ? trials.adaptive : trials.fixed;
    if (std::ranges::count(ladder.methods, name) == 0) {
      ladder.methods.push_back(name);
    }
  }
}

/// Without noise, twelve of 1, 2, 5, 10, ... down to a hundred-thousandth of the time, or to a
/// quarter of the study's own step. With noise, the study's own times 32, 16, ..., 1/2.
std::vector<double> default_steps(const Setup& setup, double time) {
  const double own = setup.method.is_adaptive ? INFINITY : setup.stepping.dt;
  std::vector<double> steps;
  if (setup.is_noisy()) {
    for (double factor = 32; factor >= 0.5; factor /= 2) {
      if (factor <= 1 || factor * own <= time / 10) {
        steps.push_back(factor * own);
      }
    }
    return steps;
  }
  const double finest = std::min(time / 1e5, own / 4);
  for (int power = static_cast<int>(std::floor(kernel::log10(time)));
       steps.empty() || steps.back() > finest * (1 + 1e-9); --power) {
    for (const int digit : {5, 2, 1}) {
      const double step = parse_number({fmt::format("{}e{}", digit, power), {}});
      if (step <= time / 10 && (steps.empty() || steps.back() > finest * (1 + 1e-9))) {
        steps.push_back(step);
      }
    }
  }
  steps.erase(steps.begin(), steps.end() - std::min<std::ptrdiff_t>(std::ssize(steps), 12));
  return steps;
}

void read_rungs(const Setting<std::vector<double>>& flag, Ladder& ladder,
                const std::vector<double>& usual) {
  if (!ladder.methods.empty()) {
    ladder.rungs = flag.is_given() ? flag.value() : usual;
  } else if (flag.is_from_user()) {
    throw InputError(flag.place(),
                     fmt::format("none of the methods has {}. Leave this out, or change --methods.",
                                 ladder.is_adaptive ? "a tolerance" : "a fixed step"));
  }
}

void read_steps(const Setup& setup, const ConvergenceSettings& settings, double time,
                Trials& trials) {
  read_rungs(settings.steps, trials.fixed, default_steps(setup, time));
  if (!setup.method.is_adaptive && trials.own.dt > time) {
    throw InputError(setup.settings.time.place(),
                     fmt::format("this is less than one step of {}. Lengthen it, or lower --dt.",
                                 trials.own.dt));
  }
  for (const double step : trials.fixed.rungs) {
    if (step > time || time / step > max_steps / 8) {
      throw InputError(settings.steps.place(),
                       fmt::format("a step of {} is too {} for a time of {}. Change --steps or "
                                   "--time.",
                                   step, step > time ? "long" : "short", time));
    }
  }
}

void read_tolerances(const Setup& setup, const ConvergenceSettings& settings, Trials& trials) {
  const double least = setup.is_single() ? 1e-6 : 1e-14;
  std::vector<double> usual{1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10};
  std::erase_if(usual, [&](double tolerance) { return tolerance < least; });
  read_rungs(settings.tolerances, trials.adaptive, usual);
  for (const double tolerance : trials.adaptive.rungs) {
    if (tolerance < least || tolerance > 0.1) {
      throw InputError(
          settings.tolerances.place(),
          fmt::format("a tolerance is relative, and lies between {} and 0.1 in this precision.",
                      least));
    }
  }
}

/// At an event's own time, rounding decides whether a sample comes before or after the jump. With
/// events, the times between the ends are therefore shifted off all round numbers.
std::vector<double> smooth_times(double time, std::int64_t count, bool has_events) {
  std::vector<double> times{0};
  for (std::int64_t k = 1; k < count; ++k) {
    const double shift = !has_events ? 0 : k + 1 < count ? 0.3819660112501051 : 0.003819660112501;
    times.push_back(time * (static_cast<double>(k) - shift) / static_cast<double>(count - 1));
  }
  return times;
}

/// A noisy path exists only at whole steps, so these are multiples of every step.
std::vector<double> noisy_times(const Trials& trials, const Given& flag, double time,
                                std::int64_t count) {
  const std::vector<double> steps = trials.steps();
  const double longest = std::ranges::max(steps);
  for (double factor = 1; factor <= 1000 && factor * longest <= time * (1 + 1e-12); ++factor) {
    const double common = factor * longest;
    if (std::ranges::all_of(steps, [&](double step) { return is_multiple(common, step, 1e-14); })) {
      const double whole = std::floor(time / common * (1 + 1e-12));
      const double gaps = std::min(whole, static_cast<double>(count - 1));
      std::vector<double> times;
      for (double k = 0; k <= gaps; ++k) {
        times.push_back(std::round(whole * k / gaps) * common);
      }
      return times;
    }
  }
  throw InputError(flag.place(),
                   fmt::format("noisy paths are compared at times that all steps share, and these "
                               "and --dt {} share none. Give steps that are multiples of it, or "
                               "that divide it.",
                               trials.own.dt));
}

/// A fast transient at the start may be over before the first of the even times. These are the
/// first step of each run, and times that grow geometrically up to a few of the even gaps.
std::vector<double> early_times(const Setup& setup, const Trials& trials) {
  const double end = std::min(4 * trials.times[1], trials.times.back());
  const double shift = setup.model.events.empty() ? 1 : 1.003819660112501;
  std::vector<double> times;
  if (setup.is_noisy()) {
    for (const double step : trials.steps()) {
      for (int k = 0; std::ldexp(step, k) < trials.times[1]; ++k) {
        times.push_back(std::ldexp(step, k));
      }
    }
    std::erase_if(times, [&](double time) { return !is_multiple(time, trials.reference.dt); });
    return times;
  }
  for (const double step : trials.steps()) {
    times.push_back(step * shift);
  }
  const double first = std::min(std::ranges::min(trials.steps()), trials.times.back() * 1e-6);
  for (int k = 0; std::ldexp(first, k) < end; ++k) {
    times.push_back(std::ldexp(first, k) * shift);
    times.push_back(std::ldexp(first, k) * shift * 1.5);
  }
  std::erase_if(times, [&](double time) { return time >= end; });
  return times;
}

void add_times(const std::vector<double>& more, std::vector<double>& times) {
  for (const double time : more) {
    const auto next = std::ranges::lower_bound(times, time * (1 - 1e-9));
    if (next != times.end() && *next > time * (1 + 1e-9)) {
      times.insert(next, time);
    }
  }
}

/// No tolerance sees a pulse that falls between the stages of a step, so the reference has to look
/// at the equations as often as any run that it judges. The stages of rk4 lie 0.5 steps apart,
/// those of dop853 up to 0.27, and those of `adaptive` up to 0.57.
void choose_reference(const Setup& setup, double time, Trials& trials) {
  const double finest = std::ranges::min(trials.steps());
  const double longest = time / (setup.model.is_forced() ? 1e4 : 1e3);
  if (setup.is_noisy()) {
    trials.reference = {"stochastic-heun", finest / 4};
    while (setup.model.is_forced() && trials.reference.dt > longest) {
      trials.reference.dt /= 2;
    }
    return;
  }
  // Powers of two add up to the time without rounding.
  const double step = std::ldexp(1.0, std::ilogb(std::min(finest, longest)));
  trials.reference = {"dop853", 2 * step, 1e-13};
  trials.check = {"adaptive", step, 1e-13};
}

/// Many samples take memory in a grid. They are also likely to fall between a jump that the state
/// sets off and its slightly late copy in another run.
std::int64_t default_sample_count(const Setup& setup) {
  const bool are_few =
      setup.grid.cells() * setup.model.size() > 200 || !event_conditions_of(setup.model).empty();
  return setup.is_noisy() ? 11 : are_few ? 201 : 2001;
}

} // namespace

bool is_multiple(double time, double step, double slack) {
  return std::abs(time / step - std::round(time / step)) <= slack * time / step;
}

std::vector<double> Trials::steps() const {
  std::vector<double> all = fixed.rungs;
  all.push_back(own.dt);
  return all;
}

std::vector<Trial> Ladder::trials() const {
  std::vector<Trial> all;
  for (const std::string& method : methods) {
    for (const double rung : rungs) {
      all.push_back(is_adaptive ? Trial{method, INFINITY, rung} : Trial{method, rung});
    }
  }
  return all;
}

std::vector<double> ConvergenceSettings::parse_rungs(const Located& list) {
  std::vector<double> rungs;
  for (const std::string& part : split(list.text, ',')) {
    const double rung = parse_number({part, list.place});
    if (rung <= 0 || std::ranges::count(rungs, rung) > 0) {
      throw InputError(list.place, "give different positive numbers, such as 0.1,0.01,0.001.");
    }
    rungs.push_back(rung);
  }
  std::ranges::sort(rungs, std::greater());
  return rungs;
}

void ConvergenceSettings::amend(ModelSource& source) {
  if (source.is_map) {
    throw InputError({source.file},
                     "this model is a map, which has no step to shorten, and convergence is for "
                     "differential equations. Iterate it with simulate.");
  }
  std::vector<std::string> texts;
  for (const auto& given : exact.in_top_layer()) {
    const auto& [name, expression] = *given;
    const std::optional<int> variable = index_of(source.state, name);
    if (!variable) {
      throw InputError(expression.place,
                       fmt::format("the model has no variable '{}'.{}", printable(name),
                                   suggest(name, names_of(source.state))));
    }
    if (!closed_forms.try_emplace(*variable, source, expression).second) {
      throw InputError(expression.place,
                       fmt::format("'{}' has two closed forms. Keep one of the two.", name));
    }
    texts.push_back(name + "=" + expression.text);
  }
  exact.record(texts);
}

Trials read_trials(const Setup& setup, const ConvergenceSettings& settings) {
  refuse_idle_flags(setup, settings);
  Trials trials{{std::string(setup.method.name), setup.stepping.dt,
                 setup.method.is_adaptive ? setup.stepping.tolerance : 0}};
  const double time = setup.settings.time.positive(10);
  if (time < 1e-100 || time > 1e100) {
    throw InputError(setup.settings.time.place(),
                     "the time must lie between 1e-100 and 1e100. Change the model's units.");
  }
  // What [defaults] gives all commands is the accuracy of an exponent.
  const double usual = setup.is_noisy() ? 1e-2 : 1e-3;
  trials.accuracy =
      settings.accuracy.layer() > Layer::model_defaults ? settings.accuracy.positive(1) : usual;
  settings.accuracy.record(trials.accuracy);
  read_methods(setup, settings.method_list, trials);
  read_steps(setup, settings, time, trials);
  read_tolerances(setup, settings, trials);
  choose_reference(setup, time, trials);
  const std::int64_t count = settings.samples.within(default_sample_count(setup), 2, 100'001);
  trials.times = setup.is_noisy() ? noisy_times(trials, settings.steps, time, count)
                                  : smooth_times(time, count, !setup.model.events.empty());
  add_times(early_times(setup, trials), trials.times);
  return trials;
}

} // namespace shoal::convergence
