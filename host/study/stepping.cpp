#include "host/study/stepping.hpp"
#include "host/model/forcing.hpp"

#include "host/base/text.hpp"
#include "host/model/noisy_tangents.hpp"
#include "host/model/switching/switching.hpp"
#include "host/study/jumps.hpp"
#include "host/study/series.hpp"
#include "host/study/step_bias.hpp"
#include "host/study/stiffness.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr double usual_step = 0.01;

/// More would take many seconds to compile.
bool has_few_walls(const Model& model) {
  constexpr int most = 8;
  return count_walls(model) <= (model.size() <= max_linearized ? most : 0);
}

/// Steps end on a few bounds, on those that an event's condition reads, and in `measure` on all.
bool steps_over_bounds(const Model& model) {
  const std::vector<bool> is_read = variables_in(model, event_conditions_of(model));
  return model.quantities.empty() && !has_few_walls(model) &&
         std::ranges::any_of(model.source.bounds, [&](const Bound& bound) {
           return !is_read[index_of(model.variables, bound.variable).value()];
         });
}

std::string_view default_method(const Setup& setup, bool is_noisy) {
  const Model& model = setup.model;
  const SharedSettings& settings = setup.settings;
  if (model.is_map()) {
    return "iterate";
  }
  // Euler's steps spiral outwards wherever the motion rotates, which an exponent shows in full.
  if (is_noisy && setup.traits.linearizes_noise &&
      !has_kink_to_convert(model, Calculus::stratonovich)) {
    return "stochastic-heun";
  }
  if (is_noisy) {
    return model.source.calculus == Calculus::stratonovich ? "stochastic-heun" : "euler-maruyama";
  }
  return settings.tolerance.prevails_over(settings.dt) ||
                 (!settings.dt.is_given() &&
                  (!steps_over_bounds(model) || setup.decides || is_unstable_at(setup, usual_step)))
             ? "adaptive"
             : "rk4";
}

/// One for each name. Of the steppers that share one, it is that which suits the noise.
std::vector<Method> methods_by_name(bool is_noisy) {
  std::vector<Method> named;
  for (const Method& method : methods) {
    if (const auto known = index_of(named, method.name); !known) {
      named.push_back(method);
    } else if (method.is_noisy() == is_noisy) {
      named[*known] = method;
    }
  }
  return named;
}

void choose_method(Setup& setup, bool is_noisy) {
  const Word& flag = setup.settings.method;
  const std::vector<Method> named = methods_by_name(is_noisy);
  const int index = index_of(named, default_method(setup, is_noisy)).value();
  const Method& fallback = named.at(index);
  setup.method = named.at(flag.among(index, names_of(named)));
  const bool suits = setup.is_noisy() == is_noisy;
  const bool lacks_tolerance =
      fallback.is_adaptive && !setup.method.is_adaptive && setup.settings.tolerance.is_from_user();
  const std::string choices =
      method_names([](const Method& method) { return !method.for_maps && !method.is_noisy(); });
  const bool cannot_jump = setup.method.jumps && !setup.traits.jumps;
  // What the model suggests gives way to --no-noise, to --tolerance and to the command.
  if (!flag.is_from_user() && ((!suits && !is_noisy) || lacks_tolerance || cannot_jump)) {
    if (cannot_jump && is_noisy) {
      setup.warnings.push_back(fmt::format(
          "{} takes no jump paths, so a diffusion stands in for the reactions.", setup.command));
    }
    setup.method = fallback;
    flag.record(std::string(fallback.name));
  } else if (cannot_jump) {
    throw InputError(
        flag.place(),
        fmt::format(
            "{} takes no jump paths. 'gillespie' is for simulate, ensemble, passage and measure.",
            setup.command));
  } else if (setup.method.for_maps != setup.model.is_map()) {
    throw InputError(flag.place(),
                     setup.model.is_map()
                         ? "a map is iterated, and takes no method. Leave it out."
                         : fmt::format("'iterate' is for maps. Choose from: {}.", choices));
  } else if (!suits && is_noisy) {
    throw InputError(
        flag.place(),
        fmt::format("'{}' is for equations without noise. Add --no-noise, or choose from: {}.",
                    setup.method.name, method_names([](const Method& method) {
                      return method.is_noisy() && !method.for_maps && !method.jumps;
                    })));
  } else if (!suits && !asks_for_jumps(setup)) {
    throw InputError(flag.place(), fmt::format("'{}' is for equations with noise, and this run has "
                                               "none. Choose from: {}.",
                                               setup.method.name, choices));
  }
}

void read_tolerance(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  const double least = setup.is_single() ? 1e-6 : 1e-14;
  const double usual = setup.is_single() ? 1e-5 : setup.traits.tolerance;
  setup.stepping.tolerance = settings.tolerance.positive(usual);
  if (setup.is_single() && !settings.tolerance.is_from_user() && setup.stepping.tolerance < least) {
    setup.stepping.tolerance = usual; // What a model suggests is meant for double precision.
    settings.tolerance.record(usual);
  }
  if (setup.stepping.tolerance < least || setup.stepping.tolerance > 0.1) {
    throw InputError(
        settings.tolerance.place(),
        fmt::format("the tolerance is relative, and lies between {} and 0.1 in this precision.",
                    least));
  }
  setup.stepping.most_steps = static_cast<double>(
      settings.max_steps.within(10'000'000, 100, static_cast<std::int64_t>(max_steps)));
  // A long run is not a stiff one, so by default only the steps that hardly move count in full.
  setup.stepping.brisk_weight = settings.max_steps.is_given() ? 1 : 0x1p-10;
  // A --dt limits the step only if it is given as directly as the method and the tolerance. One
  // from a model's [defaults] is usually meant for a fixed step.
  const bool limits =
      settings.dt.prevails_over(settings.method) && settings.dt.prevails_over(settings.tolerance);
  setup.stepping.dt = limits ? settings.dt.positive(1) : INFINITY;
}

void read_step(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  const bool is_map = setup.model.is_map();
  setup.stepping.dt = setup.chooses_steps() ? 0 : settings.dt.positive(is_map ? 1 : usual_step);
  if (is_map && setup.stepping.dt != 1) {
    throw InputError(settings.dt.place(),
                     "a map advances by whole iterations, and takes no step. Leave it out.");
  }
  if (settings.tolerance.is_from_user()) {
    throw InputError(settings.tolerance.place(),
                     fmt::format("'{}' takes fixed steps. The methods with a tolerance are: {}.",
                                 setup.method.name, method_names([](const Method& method) {
                                   return method.is_adaptive && !method.jumps;
                                 })));
  }
}

} // namespace

bool locates_walls(const Setup& setup) {
  return setup.method.is_adaptive && !setup.method.jumps && !setup.decides &&
         count_walls(setup.model) > 0 && has_few_walls(setup.model);
}

bool drops_noise(const Setup& setup) {
  return setup.settings.no_noise.is_on() || setup.traits.noise == Traits::ignored;
}

void read_stepping(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  const Traits& traits = setup.traits;
  const bool has_noise = !setup.model.processes.empty();
  const bool is_noisy = has_noise && !drops_noise(setup);
  if (is_noisy && traits.noise == Traits::refused) {
    throw InputError(
        {setup.model.source.file},
        fmt::format("this model has noise, and {} is for equations without. Add --no-noise to "
                    "study its drift alone, or choose from: simulate, measure, lyapunov, ensemble, "
                    "passage{}.",
                    setup.command, setup.model.is_map() ? "" : ", exact"));
  }
  if (has_noise) {
    settings.no_noise.record_if_on();
  }
  setup.stepping.seed = settings.seed.within(1, 0, INT64_MAX);
  if (traits.noise == Traits::optional) {
    const bool counts = is_noisy || settings.paths.is_from_user();
    setup.paths =
        counts ? settings.paths.within(is_noisy ? traits.default_paths : 1, 1, max_paths) : 1;
  } else if (settings.paths.is_from_user()) {
    throw InputError(settings.paths.place(),
                     fmt::format("{} draws no noisy paths. Leave this out.", setup.command));
  }
  if (static_cast<double>(setup.paths) * static_cast<double>(setup.grid.cells()) > max_steps ||
      (is_noisy && setup.grid.cells() > max_paths)) {
    throw InputError(settings.paths.place(),
                     fmt::format("this is {} in each of {}. With noise, the limits are {} cells "
                                 "and {:.0e} paths in all.",
                                 count_of(setup.paths, "path"),
                                 count_of(setup.grid.cells(), "cell"), with_commas(max_paths),
                                 max_steps));
  }
  if (!traits.steps) {
    setup.method = methods[0];
    return;
  }
  choose_method(setup, is_noisy);
  if (setup.method.is_adaptive) {
    read_tolerance(setup);
    choose_series(setup);
  } else {
    read_step(setup);
  }
  prepare_jumps(setup);
  warn_of_coarse_step(setup);
  warn_of_unstable_step(setup);
}

} // namespace shoal
