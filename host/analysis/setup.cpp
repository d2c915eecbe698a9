#include "host/analysis/setup.hpp"

#include "host/base/text.hpp"
#include "host/device/cpu.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace shoal {
namespace {

/// A --set on the command line and one in a file both count, unless they name the same thing.
std::map<std::string, Options::Layer> apply_sets(ModelSource& source, Options& options) {
  std::map<std::string, Options::Layer> layers;
  std::vector<std::string> applied;
  for (const auto layer : {Options::model_defaults, Options::command_defaults, Options::config_file,
                           Options::command_line}) {
    for (const Located& text : options.all("set", layer)) {
      const auto [name, value] = parse_assignment(text, "NAME=VALUE");
      settable(source, name, text.place).expression = value;
      layers[name] = layer;
      applied.push_back(name + "=" + value.text);
    }
  }
  options.note("set", applied);
  return layers;
}

Grid read_grid(ModelSource& source, Options& options,
               const std::map<std::string, Options::Layer>& set) {
  Grid grid;
  std::vector<std::string> applied;
  const Options::Layer layer = options.layer_of("vary").value_or(Options::command_line);
  for (const Located& text : options.all("vary")) {
    GridAxis axis = parse_axis(text);
    settable(source, axis.name, text.place);
    const auto also_set = set.find(axis.name);
    if (also_set != set.end() && also_set->second == layer) {
      throw InputError(text.place,
                       fmt::format("'{}' is both set and varied. Keep one of the two.", axis.name));
    }
    if (also_set == set.end() || also_set->second > layer) {
      axis.is_start = index_of(source.state, axis.name).has_value();
      grid.add(std::move(axis), text.place);
      applied.push_back(text.text);
    }
  }
  options.note("vary", applied);
  return grid;
}

/// A value that fails in some cells marks those cells. One that fails in all is a mistake.
void check_fixed_values(const Model& model, const Grid& grid) {
  CellValues values(model, grid, {0, std::min<std::int64_t>(grid.cells(), 2)});
  const auto check = [](const Column& column, const std::string& name, const Place& place) {
    if (column.values.size() == 1 && !std::isfinite(column[0])) {
      throw InputError(place,
                       fmt::format("'{}' comes out as {}. Look for a division by zero, or a "
                                   "root or logarithm of a negative number.",
                                   name, std::isnan(column[0]) ? "not a number" : "infinite"));
    }
  };
  for (int i = 0; i < std::ssize(model.parameters); ++i) {
    check(values.parameter(i), model.parameters[i].name, model.parameters[i].place);
  }
  for (int i = 0; i < model.size(); ++i) {
    check(values.start(i), model.variables[i].name, model.variables[i].place);
  }
}

void read_stepping(Setup& setup) {
  Options& options = setup.options;
  const bool is_map = setup.model.is_map();
  const std::string name = options.choice("method", is_map ? "iterate" : "rk4", names_of(methods));
  setup.method = methods.at(index_of(methods, name).value());
  if (setup.method.for_maps != is_map) {
    throw InputError(options.place("method"),
                     is_map ? "a map is iterated, and takes no method. Leave it out."
                            : "'iterate' is for maps. Choose from: euler, heun, rk4.");
  }
  setup.dt = options.positive("dt", is_map ? 1 : 0.01);
  if (is_map && setup.dt != 1) {
    throw InputError(options.place("dt"),
                     "a map advances by whole iterations, and takes no step. Leave it out.");
  }
}

std::string read_architecture(const Options& options, const std::string& device) {
  std::string name = trim(options.text("arch"));
  if (!options.has("arch")) {
    return name;
  }
  if (!name.starts_with("sm_") || name.size() < 5 || name.size() > 6 ||
      name.find_first_not_of("0123456789", 3) != std::string::npos) {
    throw InputError(options.place("arch"),
                     "an architecture is written like sm_80, for compute capability 8.0.");
  }
  if (!options.is_on("dry-run") || device == "cpu" || device == "reference") {
    throw InputError(options.place("arch"), "--arch plans for a GPU that need not be here. Give it "
                                            "with --dry-run, and without --device.");
  }
  return name;
}

void read_device(Setup& setup) {
  Options& options = setup.options;
  setup.precision = options.choice("precision", "double", {"double", "single"}) == "double"
                        ? Precision::double_precision
                        : Precision::single_precision;
  if (const std::string name = trim(options.text("device")); name.starts_with("gpu:")) {
    setup.device.name = fmt::format(
        "gpu:{}", parse_count({name.substr(4), options.place("device")}, "N in gpu:N", 0, 1023));
  } else {
    setup.device.name = options.choice("device", "auto", {"auto", "gpu", "cpu", "reference"});
  }
  setup.device.architecture = read_architecture(options, setup.device.name);
  setup.device.vectors = options.choice("vectors", "auto", {"auto", "avx512", "avx2", "portable"});
  setup.device.threads = static_cast<int>(options.count("threads", available_threads(), 1, 4096));
  setup.tile_size = options.has("tile") ? options.count("tile", 0, 1, 1 << 22) : 0;
}

} // namespace

const std::vector<Flag>& shared_flags() {
  static const std::vector<Flag> flags{
      {"set", "NAME=VALUE", "A parameter or a starting value", true},
      {"vary", "NAME=A:B:COUNT", "A grid axis, ends included; also A:B:COUNT:log or V1,V2", true},
      {"transient", "T", "Time discarded at the start (iterations for a map)"},
      {"time", "T", "Time observed after that"},
      {"method", "NAME", "euler, heun or rk4 (the default)"},
      {"dt", "STEP", "The time step (default 0.01)"},
      {"seed", "S", "The seed of all random numbers (default 1)"},
      {"device", "NAME", "auto, gpu (all of them), gpu:N, cpu or reference"},
      {"threads", "N", "CPU threads (default: all)"},
      {"precision", "NAME", "double (the default) or single"},
      {"vectors", "NAME", "auto, avx512, avx2 or portable; results do not depend on it"},
      {"tile", "N", "Trajectories computed together; results do not depend on it"},
      {"dry-run", "", "Compile and print the plan, but run nothing"},
      {"arch", "sm_XX", "With --dry-run: compile for this GPU, and print registers and spills"},
      {"output", "FILE.h5", "The result (default MODEL-COMMAND.h5)"},
      {"force", "", "Overwrite an existing result"},
      {"no-plot", "", "Draw no picture"},
      {"quiet", "", "Print only warnings and errors"},
      {"config", "FILE", "Read flags from a TOML file"},
  };
  return flags;
}

double Setup::in_steps(double time, const std::string& flag) const {
  const double steps = time / dt;
  if (steps > max_steps) {
    throw InputError(options.place(flag),
                     fmt::format("a time of {} takes {:.3g} steps of {}, and the limit is {:.0e}. "
                                 "Shorten the time or lengthen --dt.",
                                 time, steps, dt, max_steps));
  }
  const double whole = std::round(steps);
  if (std::abs(steps - whole) <= 1e-13 * whole) {
    return whole; // 0.3/0.1 is three steps, whatever the division says.
  }
  if (model.is_map()) {
    throw InputError(
        options.place(flag),
        fmt::format("a map's time counts iterations, so {} must be a whole number.", time));
  }
  return steps;
}

std::int64_t Setup::steps(const std::string& flag, double fallback, bool may_be_zero) {
  const double time =
      may_be_zero ? options.non_negative(flag, fallback) : options.positive(flag, fallback);
  return static_cast<std::int64_t>(std::ceil(in_steps(time, flag)));
}

Setup make_setup(ModelSource source, Options options) {
  Setup setup;
  setup.grid = read_grid(source, options, apply_sets(source, options));
  setup.options = std::move(options);
  setup.model = build_model(std::move(source));
  check_fixed_values(setup.model, setup.grid);
  read_stepping(setup);
  read_device(setup);
  setup.seed = setup.options.count("seed", 1, 0, std::numeric_limits<std::int64_t>::max());
  return setup;
}

} // namespace shoal
