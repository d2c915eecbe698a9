#include "host/check/rows.hpp"

#include "host/analysis/commands.hpp"
#include "host/base/embedded.hpp"
#include "host/codegen/sparsity.hpp"
#include "host/device/methods.hpp"
#include "host/model/series.hpp"
#include "host/run/grid.hpp"
#include "host/study/delays.hpp"
#include "host/study/parse.hpp"
#include "host/study/settings_files.hpp"
#include "host/study/setup.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::string embedded_text(const std::string& name) {
  for (const EmbeddedFile& file : check_files()) {
    if (file.path.ends_with("/" + name)) {
      return std::string(file.text);
    }
  }
  throw std::logic_error(name + " is not embedded");
}

ModelSource model_named(const std::string& name) {
  return name.ends_with(".toml") ? read_toml_model(embedded_text(name), name) : builtin_model(name);
}

/// The model as `simulate` sees it, if it has delays.
std::optional<Setup> delayed_setup(const ModelSource& source) {
  if (build_model(source).delays.empty()) {
    return std::nullopt;
  }
  const CheckRow row{"", source, "simulate", "", ""};
  return make_setup(find_command(all_commands(), row.command), source, with_defaults(row));
}

CheckRow named(CheckRow row) {
  if (const auto setup = delayed_setup(row.model)) {
    row.lag_steps = setup->longest_lag / step_of(row);
    row.steps = std::max(row.steps, static_cast<std::int64_t>(5 * row.lag_steps));
  }
  row.name = fmt::format("{}/{}/{}/{}{}", row.model.name, row.command, row.method, row.precision,
                         row.decides ? "/decided" : "");
  return row;
}

/// Empty if the model's reactions cannot be fired one at a time.
std::string_view stepper_for_jumps(const ModelSource& source) {
  FlagText flags;
  flags.add("method", {"gillespie", {"shoal check"}});
  try {
    return source.reactions.empty()
               ? ""
               : make_setup(find_command(all_commands(), "simulate"), source, flags).method.stepper;
  } catch (const InputError&) {
    return "";
  }
}

} // namespace

FlagText with_defaults(const CheckRow& row) {
  FlagText flags = own_flags(row);
  add_flags_from_files(all_commands(), find_command(all_commands(), row.command), row.model, flags);
  return flags;
}

double step_of(const CheckRow& row) {
  return SharedSettings(with_defaults(row)).dt.positive(row.model.is_map ? 1 : 0.01);
}

std::vector<CheckRow> standard_rows() {
  std::vector<CheckRow> rows;
  const Entry table = parse_document(embedded_text("table.toml"), "table.toml");
  for (const Entry& entry : table.find("rows")->children) {
    const auto field = [&](std::size_t i) { return entry.children.at(i).value; };
    CheckRow row{"",
                 model_named(field(0).text),
                 field(1).text,
                 field(2).text,
                 field(3).text,
                 parse_count(field(4), "steps", 1, 1'000'000)};
    for (std::size_t i = 5; i < entry.children.size(); ++i) {
      row.flags.push_back(field(i));
    }
    row.decides =
        std::erase_if(row.flags, [](const Located& flag) { return flag.text == "decided"; }) > 0;
    rows.push_back(named(std::move(row)));
  }
  return rows;
}

std::vector<SpeedRow> speed_rows() {
  std::vector<SpeedRow> rows;
  const Entry table = parse_document(embedded_text("speed.toml"), "speed.toml");
  for (const Entry& entry : table.find("workloads")->children) {
    const auto field = [&](std::size_t i) { return entry.children.at(i).value; };
    rows.push_back({field(0).text, model_named(field(1).text), field(2).text,
                    parse_whole(field(3)).value(), parse_whole(field(4)).value()});
    for (std::size_t i = 5; i < entry.children.size(); ++i) {
      rows.back().flags.push_back(field(i));
    }
  }
  return rows;
}

std::vector<CheckRow> rows_for(const ModelSource& source) {
  const Model model = build_model(source);
  const bool is_noisy = !model.processes.empty();
  // Towards zero is the direction that is least likely to leave a bound.
  const Grid one_cell;
  const double start = CellValues(model, one_cell, {0}).start(0)[0];
  std::string spread = fmt::format("vary {}={}:{}:37", model.variables[0].name, start,
                                   start == 0 ? 1e-3 : 0.999 * start);
  if (is_noisy) {
    spread = "paths 37";
  }
  std::vector<CheckRow> rows;
  const std::string_view jump_stepper = stepper_for_jumps(source);
  const std::optional<Setup> delayed = delayed_setup(source);
  const bool has_exponents = !delayed || obstacle_to_tangents(delayed->model).empty();
  for (const Method& method : methods) {
    if (method.for_maps != model.is_map() || method.is_noisy() != is_noisy ||
        (method.is_implicit && !Sparsity(model).fits(true)) ||
        (method.expands && !obstacle_to_series(model).empty()) ||
        (method.jumps && method.stepper != jump_stepper)) {
      continue;
    }
    for (const char* command : {"simulate", is_noisy ? "ensemble" : "lyapunov"}) {
      if (command == std::string_view("lyapunov") &&
          (!has_exponents || method.expands || (delayed && method.is_implicit))) {
        continue;
      }
      for (const char* precision : {"double", "single"}) {
        rows.push_back(named({"",
                              source,
                              command,
                              std::string(method.name),
                              precision,
                              2000,
                              {{spread, {"shoal check"}}}}));
      }
    }
  }
  if (!is_noisy && has_exponents) {
    rows.push_back(named({"",
                          source,
                          "lyapunov",
                          model.is_map() ? "iterate" : "adaptive",
                          "double",
                          20'000,
                          {{spread, {"shoal check"}}},
                          true}));
  }
  return rows;
}

} // namespace shoal
