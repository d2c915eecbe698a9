#include "host/analysis/plan.hpp"

#include "host/analysis/destination.hpp"
#include "host/analysis/settings_files.hpp"
#include "host/base/text.hpp"
#include "host/device/reference.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

Setup setup_of(const Command& command, const ModelSource& model, Options options,
               const Ranks* ranks) {
  add_settings_from_files(command, model, options);
  Setup setup = make_setup(command.name, command.traits, model, std::move(options));
  if (ranks != nullptr && ranks->size() > 1) {
    setup.device.threads = setup.options.has("threads") ? setup.device.threads : ranks->threads;
    setup.device.gpu_turn = ranks->gpu_turn;
    setup.device.gpu_sharers = ranks->gpu_sharers;
  }
  return setup;
}

Layout full_layout(const Setup& setup, const Analysis& analysis) {
  Layout layout = analysis.layout();
  for (const GridAxis& axis : setup.grid.axes()) {
    layout.grid.push_back({.name = axis.name,
                           .description = axis.is_start ? axis.name + " at the start" : axis.name,
                           .values = axis.values,
                           .logarithmic = axis.logarithmic});
  }
  layout.datasets.push_back({"status",
                             "how the computation ended",
                             {},
                             Dataset::category,
                             status_names(setup),
                             kernel::not_computed});
  return layout;
}

Workload first_workload(const Analysis& analysis) {
  const Harvest nothing;
  return analysis.pass(0, nothing).value().work;
}

void check_limits(const Setup& setup, const Analysis& analysis) {
  if (const auto spec = analysis.kernel();
      spec && spec->parts.jacobian && setup.model.size() > max_linearized) {
    throw InputError({setup.model.source.file},
                     fmt::format("the model has {} variables, and the limit for {} is {}.",
                                 setup.model.size(), setup.command, max_linearized));
  }
  // No tile is smaller than one unit of work, or than a vector.
  constexpr double most_bytes = 2e9;
  const Workload work = first_workload(analysis);
  const double bytes =
      8 * (static_cast<double>(work.rows) *
               static_cast<double>(std::max<std::int64_t>(work.paths_per_unit, 8)) +
           static_cast<double>(work.results));
  if (bytes > most_bytes) {
    const auto flag = setup.options.has("starts") ? "starts" : "samples";
    throw InputError(setup.options.place(flag),
                     fmt::format("the work on one cell would take {}B of memory, and the limit is "
                                 "{}B. Ask for fewer --{}.",
                                 with_prefix(bytes), with_prefix(most_bytes), flag));
  }
}

std::string work_text(const Setup& setup, const Extent& extent) {
  const std::string paths = count_of(std::llround(extent.paths), "path");
  if (!setup.options.used().contains("method")) {
    return count_of(setup.grid.cells(), "cell");
  }
  if (setup.method.is_adaptive) {
    return fmt::format("{} × a time of {} in adaptive steps", paths, extent.duration);
  }
  const double steps = std::round(extent.duration / setup.stepping.dt);
  return fmt::format("{} × {} of {} = {}steps", paths, count_of(std::llround(steps), "step"),
                     setup.method.name, with_prefix(steps * extent.paths));
}

} // namespace

Plan::Plan(const Command& command, const ModelSource& model, Options options, const Ranks* ranks)
    : setup(setup_of(command, model, std::move(options), ranks)),
      record(Record::of(command.name, model, setup.options)), analysis(command.prepare(setup)),
      layout(full_layout(setup, *analysis)),
      checkpoint_seconds(setup.options.positive("checkpoint", 10)) {
  check_limits(setup, *analysis);
}

std::unique_ptr<Device> Plan::open(const Notify& warn, const Notify& note,
                                   const std::atomic<bool>* interrupt) const {
  std::optional<KernelSpec> spec = analysis->kernel();
  if (!spec) {
    return open_reference(setup.model, {}, setup.device.threads);
  }
  spec->method = setup.method;
  spec->precision = setup.precision;
  spec->parts.calculus = setup.method.calculus;
  const Extent extent = analysis->extent();
  DeviceChoice choice = setup.device;
  choice.is_narrow = (extent.side_by_side > 0 ? extent.side_by_side : extent.paths) <= 8;
  choice.interrupt = interrupt;
  const Notify silent = [](const std::string&) {};
  return open_device(setup.model, *spec, choice, warn,
                     setup.options.is_on("quiet") ? silent : note);
}

std::string Plan::describe(const Device& device) const {
  const Workload work = first_workload(*analysis);
  const Tiling tiling = plan_tiles(work, device, device.workers(), setup.tile_size);
  constexpr double program_bytes = 25e6;
  Report report;
  report.add("model", fmt::format("{} ({}, {})", printable(setup.model.source.title),
                                  setup.model.kind(), count_of(setup.model.size(), "variable")));
  report.add("work", work_text(setup, analysis->extent()));
  report.add("device", device.description());
  report.add("kernel", device.kernel_description());
  report.add("memory",
             fmt::format("about {}B, in {} of {}", with_prefix(program_bytes + tiling.bytes),
                         count_of(tiling.tiles, "tile"),
                         count_of(tiling.size * work.paths_per_unit, "path")));
  report.add("file", fmt::format("{}, about {}B", result_path(setup).string(),
                                 with_prefix(layout.bytes())));
  return join(report.lines, "\n") + "\n";
}

} // namespace shoal
