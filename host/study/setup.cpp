#include "host/study/setup.hpp"

#include "host/base/text.hpp"
#include "host/device/cpu.hpp"
#include "host/model/forcing.hpp"
#include "host/model/series.hpp"
#include "host/model/signals.hpp"
#include "host/model/walls.hpp"
#include "host/study/delays.hpp"
#include "host/study/design.hpp"
#include "host/study/hybrid.hpp"
#include "host/study/jumps.hpp"
#include "host/study/stepping.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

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

void check_structure(const Setup& setup) {
  for (const std::string& name : setup.grid.varied_names()) {
    if (setup.model.source.structural.contains(name)) {
      throw InputError(
          setup.place_of(name),
          fmt::format("'{0}' sets a range, an index or a table's rows, which all cells "
                      "share. Run once for each value, with --set {0}=VALUE.",
                      name));
    }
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
        throw InputError(setup.grid.find(variable.name) ? setup.place_of(variable.name)
                                                        : variable.place,
                         fmt::format("'{}' starts at {}, outside its bounds of {} and {}. Move the "
                                     "start, or change [bounds].",
                                     variable.name, start[cell], lower, upper));
      }
    }
  }
}

Follow checked_follow(const Setup& setup, const FollowedAxis& given, const Place& place) {
  const auto& [name, up, down] = given;
  const std::optional<Varied> varied = setup.grid.find(name);
  if (varied ? varied->factor != nullptr : index_of(setup.grid.axes(), name).has_value()) {
    throw InputError(place,
                     "cases and draws have no order to follow. Follow an axis that --vary gives.");
  }
  if (!varied) {
    throw InputError(place,
                     fmt::format("'{}' is not varied. Write --follow NAME:up, NAME:down or "
                                 "NAME:both for an axis that --vary gives.{}",
                                 printable(name), suggest(name, names_of(setup.grid.axes()))));
  }
  if (!up && !down) {
    throw InputError(place, fmt::format("give a direction: {0}:up, {0}:down or {0}:both.", name));
  }
  const GridAxis& followed = setup.grid.axes()[varied->axis];
  if (followed.is_start) {
    throw InputError(
        place, "a followed cell starts where the last one ended, so the axis must be a parameter.");
  }
  if (!followed.is_in_order) {
    throw InputError(place, "the values of a followed axis must be in order.");
  }
  return {varied->axis, up, down};
}

/// The axes keep the order in which they are first named, and the last flag for each counts.
void read_follow(Setup& setup) {
  const Setting<FollowedAxis>& follow = setup.settings.follow;
  if (!(setup.traits.follows ? follow.is_given() : follow.is_from_user())) {
    return;
  }
  if (!setup.traits.follows) {
    throw InputError(
        follow.place(),
        setup.command +
            " treats each cell alone. Only lyapunov, orbit and measure follow an axis.");
  }
  std::vector<FollowedAxis> axes;
  std::map<std::string, Place> places;
  for (const auto& given : follow.in_top_layer()) {
    const FollowedAxis& axis = *given;
    const auto known = index_of(axes, axis.name);
    (known ? axes[*known] : axes.emplace_back()) = axis;
    places[axis.name] = given.text.place;
  }
  std::vector<std::string> texts;
  for (const FollowedAxis& axis : axes) {
    setup.followed.push_back(checked_follow(setup, axis, places[axis.name]));
    texts.push_back(axis.name + (axis.up && axis.down ? ":both" : axis.up ? ":up" : ":down"));
  }
  follow.record(texts.size() == 1 ? Attribute(texts[0]) : Attribute(texts));
}

/// Why no cell of this model can run until it is decided, or nothing.
std::string obstacle_to_decision(const Setup& setup) {
  if (setup.model.size() > max_linearized) {
    return fmt::format("the model has more than {} variables", max_linearized);
  }
  if (std::string obstacle = setup.model.has_delays() ? obstacle_to_tangents(setup.model) : "";
      !obstacle.empty()) {
    return obstacle;
  }
  // A parameter that is zero throughout may have switched a ramp off.
  CellValues values(setup.model, setup.grid, {0, setup.grid.cells() - 1});
  std::vector<bool> zeros;
  zeros.reserve(setup.model.parameters.size());
  for (int i = 0; i < std::ssize(setup.model.parameters); ++i) {
    zeros.push_back(values.parameter(i).values == std::vector{0.0});
  }
  return forcing_of(setup.model, zeros).repeats
             ? ""
             : "the model depends on t in a way that never repeats, so no time is long enough";
}

/// Nothing tells a running total from an undeclared angle, whose zero exponent does count.
void warn_of_running_totals(Setup& setup) {
  const Model& model = setup.model;
  const std::vector<bool> counters = counters_of(model);
  const std::vector<bool> tallies = tallies_of(model);
  for (int i = 0; i < model.size() && model.size() > 1; ++i) {
    if (counters[i] && !tallies[i] && !model.is_discrete(i)) {
      setup.warnings.push_back(fmt::format(
          "nothing depends on {}, so it adds a zero exponent, and a cycle can be called "
          "quasiperiodic. Leave a running total out of this study, and declare an angle under "
          "[angles].",
          model.variables[i].name));
    }
  }
}

void read_decision(Setup& setup) {
  const DecisionFlags* flags = setup.own_settings->decision_flags();
  if (flags == nullptr) {
    return;
  }
  if (setup.model.processes.empty() || drops_noise(setup)) {
    warn_of_running_totals(setup);
    make_walls(setup.model);
  }
  const SharedSettings& settings = setup.settings;
  const Number& time =
      settings.transient.prevails_over(settings.time) ? settings.transient : settings.time;
  const Number& limit =
      flags->accuracy.prevails_over(flags->max_time) ? flags->accuracy : flags->max_time;
  const std::string obstacle = obstacle_to_decision(setup);
  // The times that a model suggests give way to a user who asks for a decision.
  const bool is_asked = limit.is_from_user() && limit.prevails_over(time);
  if (is_asked && limit.layer() == time.layer()) {
    throw InputError(limit.place(),
                     fmt::format("--{} is for cells that run until they are decided, and --{} sets "
                                 "their time. Keep one of the two.",
                                 limit.name(), time.name()));
  }
  if (is_asked && !obstacle.empty()) {
    throw InputError(limit.place(),
                     fmt::format("cells cannot run until they are decided, since {}. Give "
                                 "--transient and --time in place of --{}.",
                                 obstacle, limit.name()));
  }
  if (!time.is_given() && !obstacle.empty()) {
    setup.warnings.push_back(fmt::format("cells cannot run until they are decided, since {}. They "
                                         "run for fixed times: choose those with --transient and "
                                         "--time.",
                                         obstacle));
  }
  setup.obstacle = obstacle;
  setup.can_decide = obstacle.empty();
  setup.decides = setup.can_decide && (is_asked || !time.is_given());
}

void read_device(Setup& setup) {
  const SharedSettings& settings = setup.settings;
  setup.precision = settings.precision.among(0, {"double", "single"}) == 0
                        ? Precision::double_precision
                        : Precision::single_precision;
  DeviceChoice& device = setup.device;
  device = settings.device.is_given() ? settings.device.value() : DeviceChoice();
  if (settings.arch.is_given()) {
    device.capability = settings.arch.value();
    if (!settings.dry_run.is_on() || device.kind == DeviceChoice::cpu ||
        device.kind == DeviceChoice::reference) {
      throw InputError(settings.arch.place(), "--arch plans for a GPU that need not be here. Give "
                                              "it with --dry-run, and without --device.");
    }
  }
  const std::vector<std::string> vectors{"auto", "avx512", "avx2", "portable"};
  device.vectors = vectors[settings.vectors.among(0, vectors)];
  device.threads = static_cast<int>(settings.threads.within(available_threads(), 1, 4096));
  setup.tile_size = settings.tile.is_given() ? settings.tile.within(0, 1, 1 << 22) : 0;
}

} // namespace

double Setup::in_steps(double time, const Given& flag) const {
  const double dt = stepping.dt;
  const double steps = time / dt;
  if (steps > max_steps) {
    throw InputError(flag.place(),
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
        flag.place(),
        fmt::format("a map's time counts iterations, so {} must be a whole number.", time));
  }
  return steps;
}

double Setup::time(const Number& flag, double fallback, bool may_be_zero) const {
  const double time = may_be_zero ? flag.non_negative(fallback) : flag.positive(fallback);
  if (!may_be_zero && !method.is_adaptive && !model.is_map() && !settings.dt.is_from_user() &&
      time < stepping.dt / 100) {
    throw InputError(flag.place(),
                     fmt::format("a time of {:g} is far below one step of {:g}. Give a --dt in the "
                                 "model's own units, such as {:.0e}.",
                                 time, stepping.dt, time / 1e4));
  }
  return method.is_adaptive ? time : std::ceil(in_steps(time, flag)) * stepping.dt;
}

double Setup::on_step(double time) const {
  return method.is_adaptive ? time : std::round(time / stepping.dt) * stepping.dt;
}

void Setup::limit_step(double longest) {
  // A series meets the equations only at a step's ends. Tsitouras's stages leave gaps of 0.57
  // steps.
  longest *= method.expands && series_kind(model).may_hide_bump ? 0.5 : 1;
  const bool needs_limit = method.is_adaptive && (!model.jumps || model.jumps->moves);
  stepping.dt = needs_limit ? std::min(stepping.dt, longest) : stepping.dt;
}

const Place& Setup::place_of(const std::string& name) const {
  const GridAxis::Kind kind = grid.axes()[grid.find(name).value().axis].kind;
  return kind == GridAxis::varied    ? settings.vary.place()
         : kind == GridAxis::draws   ? settings.draw.place()
         : settings.cases.is_given() ? settings.cases.place()
                                     : settings.one_case.place();
}

std::vector<std::int64_t> Setup::spread_cells(std::int64_t count) const {
  count = std::min(count, grid.cells());
  std::vector<std::int64_t> cells{0, grid.cells() - 1};
  // The fractional parts of the multiples of the golden ratio spread evenly, with no period.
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

Setup make_setup(const Command& command, ModelSource source, const FlagText& flags,
                 CaseTable cases) {
  const auto used = std::make_shared<Attributes>();
  Setup setup{command.name, used, SharedSettings(flags, used), command.read(flags, used), {}};
  setup.traits = setup.own_settings->traits();
  setup.cases = std::move(cases);
  read_design(setup, source);
  setup.own_settings->amend(source);
  // Whole turns of an angle matter to no command that takes jump paths.
  source.has_no_angles = setup.settings.no_angles.is_on() || asks_for_jumps(setup);
  setup.settings.no_angles.record_if_on();
  source.drops_noise = drops_noise(setup);
  source.drops_delays = !setup.traits.steps;

  setup.model = build_model(std::move(source));
  const std::vector<std::string>& of_model = setup.model.source.warnings;
  setup.warnings.insert(setup.warnings.begin(), of_model.begin(), of_model.end());
  check_structure(setup);
  check_fixed_values(setup.model, setup.grid);
  check_bounds(setup);
  read_delays(setup);
  prepare_angles(setup);
  read_follow(setup);
  read_device(setup);
  read_decision(setup);
  read_stepping(setup);
  choose_signals(setup.model, setup.is_single());
  prepare_switching(setup);
  complete_signals(setup.model, setup.is_diffusion(), setup.is_single());
  return setup;
}

} // namespace shoal
