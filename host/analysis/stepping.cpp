#include "host/analysis/stepping.hpp"

#include "host/base/text.hpp"
#include "host/device/interpreted_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

bool is_from_user(const Options& options, const std::string& flag) {
  return options.has(flag) && options.layer_of(flag) <= Options::config_file;
}

/// Whether the first flag is given, and no less directly than the second.
bool prevails(const Options& options, const std::string& first, const std::string& second) {
  return options.has(first) &&
         (!options.has(second) || options.layer_of(first) <= options.layer_of(second));
}

std::string default_method(const Setup& setup, bool is_noisy) {
  const Model& model = setup.model;
  if (model.is_map()) {
    return "iterate";
  }
  if (is_noisy) {
    return model.source.calculus == Calculus::stratonovich ? "stochastic-heun" : "euler-maruyama";
  }
  const bool wants_tolerance = prevails(setup.options, "tolerance", "dt");
  return wants_tolerance || (!setup.options.has("dt") && model.source.bounds.empty()) ? "adaptive"
                                                                                      : "rk4";
}

void choose_method(Setup& setup, bool is_noisy) {
  Options& options = setup.options;
  const std::string fallback = default_method(setup, is_noisy);
  const auto named = [](const std::string& name) {
    return methods.at(index_of(methods, name).value());
  };
  setup.method = named(options.choice("method", fallback, names_of(methods)));
  const bool suits = setup.is_noisy() == is_noisy;
  // What the model suggests gives way to --no-noise and to --tolerance.
  if (!is_from_user(options, "method") &&
      ((!suits && !is_noisy) || (fallback == "adaptive" && is_from_user(options, "tolerance")))) {
    setup.method = named(fallback);
    options.note("method", fallback);
  } else if (setup.method.for_maps != setup.model.is_map()) {
    throw InputError(options.place("method"),
                     setup.model.is_map()
                         ? "a map is iterated, and takes no method. Leave it out."
                         : "'iterate' is for maps. Choose from: euler, heun, rk4, adaptive.");
  } else if (!suits) {
    throw InputError(options.place("method"),
                     fmt::format("'{}' {}", setup.method.name,
                                 is_noisy ? "is for equations without noise. Choose euler-maruyama "
                                            "or stochastic-heun, or add --no-noise."
                                          : "is for equations with noise, and this run has none. "
                                            "Choose from: euler, heun, rk4, adaptive."));
  }
}

void read_tolerance(Setup& setup, const Traits& traits) {
  Options& options = setup.options;
  const double least = setup.is_single() ? 1e-6 : 1e-14;
  setup.stepping.tolerance =
      options.positive("tolerance", setup.is_single() ? 1e-5 : traits.tolerance);
  if (setup.stepping.tolerance < least || setup.stepping.tolerance > 0.1) {
    throw InputError(
        options.place("tolerance"),
        fmt::format("the tolerance is relative, and lies between {} and 0.1 in this precision.",
                    least));
  }
  setup.stepping.most_steps = static_cast<double>(
      options.count("max-steps", 10'000'000, 100, static_cast<std::int64_t>(max_steps)));
  // A step that comes with the choice of this method limits it. One meant for another does not.
  const bool limits = prevails(options, "dt", "method") && prevails(options, "dt", "tolerance");
  setup.stepping.dt = limits ? options.positive("dt", 1) : INFINITY;
}

void read_step(Setup& setup) {
  Options& options = setup.options;
  const bool is_map = setup.model.is_map();
  setup.stepping.dt = options.positive("dt", is_map ? 1 : 0.01);
  if (is_map && setup.stepping.dt != 1) {
    throw InputError(options.place("dt"),
                     "a map advances by whole iterations, and takes no step. Leave it out.");
  }
  if (is_from_user(options, "tolerance")) {
    throw InputError(
        options.place("tolerance"),
        fmt::format("'{}' takes fixed steps, and only --method adaptive has a tolerance.",
                    setup.method.name));
  }
}

/// Compares the step with the fastest rate at the start: the spectral radius of the Jacobian,
/// which the n-th root of the size of its n-th power approaches.
void check_step(Setup& setup) {
  const Model& model = setup.model;
  const int n = model.size();
  double fastest = 0;
  for (const std::int64_t cell : setup.spread_cells(n > 8 ? 2 : 16)) {
    CellValues values(model, setup.grid, {cell});
    InterpretedModel interpreted(model, {});
    interpreted.parameters() = values.first_parameters();
    InterpretedModel::Vector v{};
    InterpretedModel::Vector next{};
    for (int i = 0; i < n; ++i) {
      v[i] = values.start(i)[0];
    }
    const auto jacobian = std::make_unique<InterpretedModel::Jacobian>();
    interpreted.linearize({0}, v.data(), next.data(), *jacobian);
    for (int i = 0; i < n; ++i) {
      v[i] = std::sin(i + 1);
    }
    constexpr int powers = 24;
    for (int k = 0; k < powers; ++k) {
      interpreted.apply(*jacobian, v.data(), next.data());
      v = next;
    }
    const double rate = std::pow(
        std::abs(std::ranges::max(v, {}, [](double x) { return std::abs(x); })), 1.0 / powers);
    fastest = std::isfinite(rate) ? std::max(fastest, rate) : fastest;
  }
  if (fastest * setup.stepping.dt > 0.25) {
    setup.warnings.push_back(
        fmt::format("the step is too coarse: the dynamics have a time scale of {:.2g} at the "
                    "start, and a step of {} biases the statistics. Try --dt {:.1g}.",
                    1 / fastest, setup.stepping.dt, 0.03 / fastest));
  }
}

} // namespace

void read_stepping(Setup& setup, const Traits& traits) {
  Options& options = setup.options;
  const bool has_noise = !setup.model.processes.empty();
  const bool is_noisy = has_noise && !options.is_on("no-noise") && traits.noise != Traits::ignored;
  if (is_noisy && traits.noise == Traits::refused) {
    throw InputError(
        {setup.model.source.file},
        fmt::format("this model has noise, and {} is for equations without. Add --no-noise to "
                    "study its drift alone, or choose from: simulate, ensemble, passage, exact.",
                    setup.command));
  }
  if (has_noise && options.is_on("no-noise")) {
    options.note("no-noise", "true");
  }
  setup.stepping.seed = options.count("seed", 1, 0, INT64_MAX);
  if (traits.noise == Traits::optional) {
    const bool counts = is_noisy || is_from_user(options, "paths");
    setup.paths =
        counts ? options.count("paths", is_noisy ? traits.default_paths : 1, 1, max_paths) : 1;
  } else if (is_from_user(options, "paths")) {
    throw InputError(options.place("paths"),
                     fmt::format("{} draws no noisy paths. Leave this out.", setup.command));
  }
  if (static_cast<double>(setup.paths) * static_cast<double>(setup.grid.cells()) > max_steps ||
      (is_noisy && setup.grid.cells() > max_paths)) {
    throw InputError(options.place("paths"),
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
    read_tolerance(setup, traits);
  } else {
    read_step(setup);
  }
  if (is_noisy && setup.model.size() <= max_linearized) {
    check_step(setup);
  }
}

} // namespace shoal
