#include "host/analysis/setup.hpp"

#include "host/analysis/stepping.hpp"
#include "host/base/text.hpp"
#include "host/device/cpu.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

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
  CellValues values(model, grid, {0, grid.cells() - 1});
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

/// The corners of a grid are among the cells that are looked at.
void check_bounds(const Setup& setup) {
  const Model& model = setup.model;
  const std::vector<std::int64_t> cells =
      setup.spread_cells(model.source.bounds.empty() ? 1 : 4096);
  CellValues values(model, setup.grid, cells);
  for (int i = 0; i < model.size(); ++i) {
    const Variable& variable = model.variables[i];
    const Column start = values.start(i);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const double lower = variable.lower == no_node ? -INFINITY : values(variable.lower)[cell];
      const double upper = variable.upper == no_node ? INFINITY : values(variable.upper)[cell];
      if (start[cell] < lower || start[cell] > upper) {
        throw InputError(index_of(setup.grid.axes(), variable.name) ? setup.options.place("vary")
                                                                    : variable.place,
                         fmt::format("'{}' starts at {}, outside its bounds of {} and {}. Move the "
                                     "start, or change [bounds].",
                                     variable.name, start[cell], lower, upper));
      }
    }
  }
}

void read_follow(Setup& setup, const Traits& traits) {
  Options& options = setup.options;
  if (!options.has("follow") ||
      (!traits.follows && options.layer_of("follow") > Options::config_file)) {
    return;
  }
  const Place place = options.place("follow");
  if (!traits.follows) {
    throw InputError(place, setup.command +
                                " treats each cell alone. Only lyapunov and orbit follow an axis.");
  }
  const std::vector<std::string> parts = split(options.text("follow"), ':');
  const auto axis = index_of(setup.grid.axes(), parts[0]);
  if (!axis) {
    throw InputError(place, fmt::format("'{}' is not varied. Write --follow NAME:up, NAME:down or "
                                        "NAME:both for an axis that --vary gives.{}",
                                        printable(parts[0]),
                                        suggest(parts[0], names_of(setup.grid.axes()))));
  }
  if (parts.size() != 2 || (parts[1] != "up" && parts[1] != "down" && parts[1] != "both")) {
    throw InputError(place,
                     fmt::format("give a direction: {0}:up, {0}:down or {0}:both.", parts[0]));
  }
  const GridAxis& followed = setup.grid.axes()[*axis];
  if (followed.is_start) {
    throw InputError(
        place, "a followed cell starts where the last one ended, so the axis must be a parameter.");
  }
  if (!followed.is_in_order) {
    throw InputError(place, "the values of a followed axis must be in order.");
  }
  setup.follow = {*axis, parts[1] != "down", parts[1] != "up"};
  options.note("follow", parts[0] + ":" + parts[1]);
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

double Setup::in_steps(double time, const std::string& flag) const {
  const double dt = stepping.dt;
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

double Setup::time(const std::string& flag, double fallback, bool may_be_zero) {
  const double time =
      may_be_zero ? options.non_negative(flag, fallback) : options.positive(flag, fallback);
  return method.is_adaptive ? time : std::ceil(in_steps(time, flag)) * stepping.dt;
}

double Setup::on_step(double time) const {
  return method.is_adaptive ? time : std::round(time / stepping.dt) * stepping.dt;
}

void Setup::limit_step(double longest) {
  stepping.dt = method.is_adaptive ? std::min(stepping.dt, longest) : stepping.dt;
}

NodeId Setup::fixed_flag(const std::string& flag) const {
  const NodeId node = model.flags.at(flag);
  if (model.graph[node].varies_along_path()) {
    throw InputError(options.place(flag),
                     "this may depend on parameters only, not on t or the state.");
  }
  return node;
}

std::vector<std::int64_t> Setup::spread_cells(std::int64_t count) const {
  count = std::min(count, grid.cells());
  std::vector<std::int64_t> cells{0, grid.cells() - 1};
  // Multiples of the golden ratio fall in step with no axis.
  for (std::int64_t i = 1; i < count - 1; ++i) {
    const double share = std::fmod(static_cast<double>(i) * 0.6180339887498949, 1.0);
    cells.push_back(count == grid.cells()
                        ? i
                        : static_cast<std::int64_t>(share * static_cast<double>(grid.cells())));
  }
  std::ranges::sort(cells);
  cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  return cells;
}

Setup make_setup(const std::string& command, const Traits& traits, ModelSource source,
                 Options options) {
  Setup setup;
  setup.command = command;
  setup.warnings = source.warnings;
  setup.grid = read_grid(source, options, apply_sets(source, options));
  if (traits.amend != nullptr) {
    traits.amend(source, options);
  }
  setup.options = std::move(options);
  setup.model = build_model(std::move(source));
  check_fixed_values(setup.model, setup.grid);
  check_bounds(setup);
  read_follow(setup, traits);
  read_device(setup);
  read_stepping(setup, traits);
  return setup;
}

} // namespace shoal
