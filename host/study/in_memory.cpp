#include "host/study/in_memory.hpp"

#include "host/base/memory.hpp"
#include "host/base/text.hpp"
#include "host/run/scheduler.hpp"
#include "host/study/run_attributes.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

struct Computation {
  MemorySink datasets;
  Checkpoint checkpoint{};
  std::string remark{};
};

Computation compute_in_memory(const Plan& plan, const Device& device) {
  const Analysis& analysis = *plan.analysis;
  Computation done{MemorySink(analysis.layout())};
  RunState state = plan.run_state(device);
  state.checkpoint_seconds = INFINITY;
  const Extent extent = analysis.extent();
  ProgressBar progress = plan.progress_bar(extent.paths * extent.duration);
  lead(state, {plan.passes(), plan.setup.tile_size, [] {}, plan.narrow_device(device)},
       done.checkpoint, done.datasets, progress, nullptr);
  if (analysis.layout().has_late_datasets()) {
    done.datasets.add_late_datasets(analysis.late_sizes(done.checkpoint.totals));
    analysis.conclude(done.checkpoint.totals, done.datasets);
  }
  done.remark = state.remark.text();
  return done;
}

/// The system would rather kill the process than refuse the memory, and a notebook with it.
void check_memory(const Layout& layout) {
  double bytes = 0;
  for (const Dataset& dataset : layout.datasets) {
    bytes += 2 * sizeof(double) * layout.values(dataset); // Whoever reads it makes a copy.
  }
  constexpr double surely_free = 50e6;
  if (bytes > surely_free && bytes > available_memory()) {
    throw InputError(fmt::format("without a file, the result would take {}B of memory, and {}B are "
                                 "free. Name an output file, or ask for fewer cells or samples.",
                                 with_prefix(bytes), with_prefix(available_memory())));
  }
}

} // namespace

InMemory run_in_memory(Request request, const Console& console) {
  const Plan plan(std::move(request), console);
  const std::unique_ptr<Device> device = plan.open();
  Computation done = compute_in_memory(plan, *device);
  return {std::move(done.datasets), device->description(),
          static_cast<double>(plan.setup.grid.cells() * plan.setup.paths), done.checkpoint.seconds};
}

std::unique_ptr<Store> run_to_store(const Plan& plan) {
  check_memory(plan.analysis->layout());
  const std::unique_ptr<Device> device = plan.open();
  Computation done = compute_in_memory(plan, *device);
  if (!done.remark.empty()) {
    plan.console.warn(done.remark);
  }
  done.checkpoint.run_id = new_run_id();
  return memory_store(std::move(done.datasets),
                      run_attributes(plan, device.get(), done.checkpoint, true));
}

} // namespace shoal
