#include "host/study/plan.hpp"

#include "host/base/text.hpp"
#include "host/device/cpu.hpp"
#include "host/device/reference.hpp"
#include "host/study/delays.hpp"
#include "host/study/destination.hpp"
#include "host/study/plot_request.hpp"
#include "host/study/repeats.hpp"
#include "host/study/settings_files.hpp"
#include "host/study/step_bias.hpp"
#include "host/study/stiffness.hpp"
#include "host/study/substudy.hpp"
#include "host/study/tables.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// Completes the request's flags, and records them.
Record read_files(Request& request, const Command& command, const Console& console) {
  add_flags_from_files(request.commands, command, request.model, request.flags);
  if (request.is_from_user) {
    std::ranges::for_each(conflicts_in(request.flags, flags_of(command)), console.warn);
    plot_request(request.flags); // A fault in these should not wait for the end of the run.
  }
  return Record::of(command.name, request.model, request.flags);
}

std::unique_ptr<Analysis> prepare_analysis(const Command& command, Setup& setup) {
  if (command.survey != nullptr) {
    command.survey(setup);
  }
  return setup.own_settings->prepare(setup);
}

void share_node(Setup& setup, const Ranks& ranks) {
  setup.device.threads = setup.settings.threads.is_given() ? setup.device.threads : ranks.threads;
  setup.device.own_gpus = ranks.own_gpus(setup.device.ordinal);
}

Workload first_workload(const Analysis& analysis) {
  Partial nothing;
  return analysis.pass(0, nothing).value().work;
}

/// Tangent vectors alone need no square matrix. A jump, a decision and noise each keep one.
void check_linearized_size(const Setup& setup, const ModelParts& parts) {
  const Model& model = setup.model;
  if (!parts.jacobian || model.size() <= max_linearized) {
    return;
  }
  const bool is_lyapunov = setup.command == "lyapunov";
  const bool has_jumps =
      model.switching && (!model.has_delays() || model.switching->triggers() > 0);
  if (!is_lyapunov || setup.is_noisy() || has_jumps) {
    throw InputError({model.source.file},
                     fmt::format("the model has {} variables, and the limit for {} is {}{}.",
                                 model.size(), setup.command, max_linearized,
                                 is_lyapunov ? " with noise, switches, events or tables" : ""));
  }
  if (parts.tangents > max_linearized) {
    throw InputError({model.source.file},
                     fmt::format("the model has {} variables, and the limit for lyapunov is {} "
                                 "exponents. Ask for the largest, as with --exponents 3.",
                                 model.size(), max_linearized));
  }
}

void check_limits(const Setup& setup, const Analysis& analysis) {
  double past = 0;
  if (auto spec = analysis.kernel()) {
    check_linearized_size(setup, spec->parts);
    lay_out_past(setup, spec->parts);
    past = setup.model.has_delays()
               ? spec->parts.ring.usual_records() * spec->parts.past.record_size()
               : 0;
  }
  // No tile is smaller than one unit of work, or than a vector. The limit holds for the tile and
  // for its results.
  constexpr double most_bytes = 2e9;
  const Workload work = first_workload(analysis);
  const double bytes =
      8 * std::max((static_cast<double>(work.rows) + past) *
                       static_cast<double>(std::max<std::int64_t>(work.paths_per_unit, 8)),
                   static_cast<double>(work.results));
  if (bytes > most_bytes) {
    const Given* flag = setup.own_settings->size_flag();
    throw InputError(flag != nullptr ? flag->place() : Place{setup.model.source.file},
                     fmt::format("the work on one cell would take {}B of memory, and the limit is "
                                 "{}B.{}",
                                 with_prefix(bytes), with_prefix(most_bytes),
                                 flag != nullptr ? " Ask for fewer --" + flag->name() + "." : ""));
  }
}

/// A variable that takes the whole run to change by its own size gains 1/steps of it in each step,
/// of which a float loses up to 2^-24 steps.
void warn_of_lost_increments(Setup& setup, const Extent& extent) {
  const double steps = extent.duration / setup.stepping.dt;
  if (setup.is_single() && !setup.decides && !setup.model.is_map() && setup.traits.steps &&
      std::isfinite(steps) && steps >= 1e6) {
    setup.warnings.push_back(
        fmt::format("over {:.3g} steps, single precision rounds away much of the change of a slow "
                    "variable, which may even stand still. Give a longer --dt, or compare with "
                    "--precision double.",
                    steps));
  }
}

/// A CPU can flush subnormal doubles to zero, and a GPU cannot. Their bits agree only if no such
/// value can come back above 2^-930, as it may in a map, under an exponential, or by a huge factor.
bool may_revive_subnormals(const Setup& setup) {
  const Graph& graph = setup.model.graph;
  CellValues values(setup.model, setup.grid, setup.spread_cells(64));
  const auto is_extreme = [](double x) {
    return std::isfinite(x) && x != 0 && (std::abs(x) > 0x1p39 || std::abs(x) < 0x1p-39);
  };
  bool may = setup.model.is_map() || graph.tables != nullptr;
  for (NodeId id = 0; id < graph.size() && !may; ++id) {
    const Node node = graph[id];
    may = node.varies_along_path()
              ? node.op == Op::exp || node.op == Op::expm1 || node.op == Op::exprel ||
                    node.op == Op::erfc || node.op == Op::sinh || node.op == Op::cosh
              : std::ranges::any_of(values(id).values, is_extreme);
  }
  return may;
}

/// See ModelParts. A few parameters are best kept in registers.
std::vector<bool> common_parameters(const Setup& setup) {
  const Model& model = setup.model;
  if (constexpr std::size_t few = 128; model.parameters.size() <= few) {
    return {};
  }
  const std::vector<std::string> names = setup.grid.varied_names();
  const std::set<std::string> varied(names.begin(), names.end());
  std::map<NodeId, bool> known;
  const std::function<bool(NodeId)> is_common = [&](NodeId id) {
    if (const auto found = known.find(id); found != known.end()) {
      return found->second;
    }
    const Node node = model.graph[id];
    return known[id] = node.op == Op::parameter
                           ? !varied.contains(model.parameters[node.index].name) &&
                                 is_common(model.parameters[node.index].value)
                           : std::all_of(node.arguments.begin(),
                                         node.arguments.begin() + node.arity, std::cref(is_common));
  };
  std::vector<bool> common;
  common.reserve(model.parameters.size());
  for (const Parameter& parameter : model.parameters) {
    common.push_back(!varied.contains(parameter.name) && is_common(parameter.value));
  }
  return common;
}

} // namespace

Plan::Plan(Request request, const Console& console)
    : console(console), command(find_command(request.commands, request.command)),
      record(read_files(request, command, console)),
      setup(make_setup(command, std::move(request.model), request.flags, std::move(request.cases))),
      analysis(prepare_analysis(command, setup)),
      checkpoint_seconds(setup.settings.checkpoint.positive(10)) {
  record.cases = std::move(setup.cases);
  record.files = setup.model.source.files.copies();
  setup.run_substudy = [this, commands = request.commands,
                        flags = std::move(request.flags)](const Substudy& study) {
    return run_substudy(study, commands, record, flags, this->console.interrupt);
  };
  check_limits(setup, *analysis);
  check_tables(setup, analysis->extent().duration);
  if (const auto spec = analysis->kernel()) {
    provide_for_stiffness(setup, spec->parts.jacobian);
  }
  if (setup.settings.time.is_given() || setup.command == "simulate") {
    warn_of_lost_increments(setup, analysis->extent());
  }
  warn_of_outward_spiral(setup, analysis->extent().duration);
  if (console.ranks != nullptr && console.ranks->size() > 1) {
    share_node(setup, *console.ranks);
  }
  for (const std::string& warning : setup.warnings) {
    console.warn(warning);
  }
}

KernelSpec Plan::complete(KernelSpec spec) const {
  spec.set_method(setup.method, setup.model.size());
  spec.precision = setup.precision;
  spec.parts.series_order = setup.stepping.series_order;
  spec.keep_subnormals = !setup.is_single() && may_revive_subnormals(setup);
  spec.parts.common = common_parameters(setup);
  lay_out_past(setup, spec.parts);
  if (setup.model.has_delays() && setup.is_followed()) {
    spec.add_operations<kernel::LeavePast, kernel::TakePast>();
  }
  return spec;
}

DeviceChoice Plan::choice_for(double side_by_side) const {
  DeviceChoice choice = setup.device;
  choice.side_by_side = side_by_side;
  choice.interrupt = console.interrupt;
  return choice;
}

std::function<const Device*(const Workload&)> Plan::narrow_device(const Device& device) const {
  const auto cpu = std::make_shared<std::optional<std::unique_ptr<Device>>>();
  return [this, cpu,
          is_gpu = device.kind() == Device::Kind::gpu](const Workload& work) -> const Device* {
    const auto paths = static_cast<double>(work.units * work.paths_per_unit);
    if (!is_gpu || work.rows == 0 || !setup.device.prefers_cpu_for(paths)) {
      return nullptr;
    }
    if (!*cpu) {
      *cpu = open_cpu_if_compiler(setup.model, complete(analysis->kernel().value()),
                                  choice_for(INFINITY));
    }
    return cpu->value().get();
  };
}

std::unique_ptr<Device> Plan::open() const {
  const std::optional<KernelSpec> spec = analysis->kernel();
  if (!spec) {
    return open_reference(setup.model, {}, setup.device.threads);
  }
  const Extent extent = analysis->extent();
  const DeviceChoice choice =
      choice_for(extent.side_by_side > 0 ? extent.side_by_side : extent.paths);
  const Notify silent = [](const std::string&) {};
  return open_device(setup.model, complete(*spec), choice, console.warn,
                     setup.settings.quiet.is_on() ? silent : console.note);
}

DryRun Plan::dry_run(const Device& device) const {
  const Workload work = first_workload(*analysis);
  const Tiling tiling = plan_tiles(work, device, device.workers(), setup.tile_size);
  constexpr double program_bytes = 25e6;
  return {.title = setup.model.source.title,
          .kind = setup.model.kind(),
          .variables = setup.model.size(),
          .cells = setup.grid.cells(),
          .method = std::string(setup.traits.steps ? setup.method.name : ""),
          .paths = analysis->extent().paths,
          .duration = setup.decides ? INFINITY : analysis->extent().duration,
          .dt = setup.method.is_adaptive ? 0 : setup.stepping.dt,
          .device = device.description(),
          .kernel = device.kernel_description(),
          .memory_bytes = program_bytes + tiling.bytes,
          .tiles = tiling.tiles,
          .tile_paths = tiling.size * work.paths_per_unit,
          .file = result_path(setup),
          .file_bytes = analysis->layout().bytes()};
}

RunState Plan::run_state(const Device& device) const {
  return {setup.model,        setup.grid,           device,           setup.stepping,
          checkpoint_seconds, setup.device.threads, console.interrupt};
}

ProgressBar Plan::progress_bar(double total) const {
  if (setup.settings.quiet.is_on()) {
    return {nullptr, nullptr, false, total};
  }
  return {console.progress, console.on_progress, console.progress_is_terminal, total};
}

Passes Plan::passes() const {
  return [this](std::int64_t number, Partial& given) { return analysis->pass(number, given); };
}

} // namespace shoal
