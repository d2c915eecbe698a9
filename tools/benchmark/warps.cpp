// How full the warps of a GPU would be on a Lyapunov map. The CPU computes the map in the tiles,
// stages and slices that a GPU would get, and this counts the steps that each column really takes.
// Usage: shoal_warps CELLS_ON_A_SIDE
#include "host/analysis/commands.hpp"
#include "host/device/cuda/gpu.hpp"
#include "host/run/scheduler.hpp"
#include "host/study/plan.hpp"
#include "kernels/decision/rows.hpp"

#include <fmt/core.h>

#include <atomic>
#include <utility>

namespace shoal {
namespace {

constexpr std::int64_t warp = 32;
/// An A100 has 108 multiprocessors, each with 256 threads of this kernel.
constexpr std::int64_t resident_threads = std::int64_t{108} * 256;
/// Slices are fitted to their time. This assumes 1,300 instructions of four cycles at 1.4 GHz.
constexpr double step_seconds = 3.7e-6;

/// A warp takes as many steps as its busiest thread.
struct Steps {
  std::atomic<double> by_threads = 0;
  std::atomic<double> by_warps = 0;

  [[nodiscard]] double percent() const { return 100 * by_threads / by_warps; }
};
/// The last warp of a launch may lack cells, and the slowest of a tile end alone in theirs.
Steps whole_warps;
Steps all_warps;

class CountingWorker : public Worker {
public:
  CountingWorker(std::unique_ptr<Worker> worker, int variables)
      : worker_(std::move(worker)), rows_{variables} {}

  void run(Routine routine, kernel::Launch launch, SettingsBytes settings) override {
    const double* work = launch.rows + rows_.of(kernel::Value::work) * launch.stride;
    const double* left = launch.rows + rows_.of(kernel::Value::legs_left) * launch.stride;
    const std::vector before(work, work + launch.count);
    worker_->run(routine, launch, settings);
    const auto waves = static_cast<double>(kernel::divide_up(launch.count, resident_threads));
    seconds_ += static_cast<double>(launch.end - launch.begin) * waves * step_seconds;
    for_each_block(routine == Routine::judge ? 0 : launch.count, warp, [&](Span threads) {
      double most = 0;
      double sum = 0;
      for (std::int64_t k = threads.first; k < threads.end(); ++k) {
        // Work is counted in legs. A task that ends before its last does so halfway through one.
        const bool ends_early = launch.rows[k] != kernel::ok && left[k] > 0;
        const double own = work[k] - before[k] - (ends_early ? 0.5 * kernel::leg_steps : 0);
        sum += own;
        most = std::max(most, own);
      }
      for (Steps* steps : {&whole_warps, &all_warps}) {
        if (threads.count == warp || steps == &all_warps) {
          steps->by_threads += sum;
          steps->by_warps += most * warp;
        }
      }
    });
  }

  double* reserve(Area area, std::int64_t size) override { return worker_->reserve(area, size); }
  const void* share(const std::shared_ptr<const void>& owner,
                    std::span<const std::byte> bytes) override {
    return worker_->share(owner, bytes);
  }
  void run(const Operation& operation, Work work, kernel::Launch launch,
           SettingsBytes settings) override {
    worker_->run(operation, work, launch, settings);
  }
  Report wait() override {
    Report report = worker_->wait();
    report.seconds = std::exchange(seconds_, 0);
    return report;
  }
  void read(const double* from, std::span<double> to) override { worker_->read(from, to); }
  void write(std::span<const double> from, double* to) override { worker_->write(from, to); }
  Buffer take_results(std::int64_t size) override { return worker_->take_results(size); }

private:
  std::unique_ptr<Worker> worker_;
  kernel::DecisionRows rows_;
  double seconds_ = 0;
};

/// The CPU, with the tiles of an A100.
class AsGpu : public Device {
public:
  AsGpu(const Plan& plan, const Device& cpu)
      : Device(plan.setup.model, {.method = plan.setup.method}), cpu_(cpu),
        variables_(plan.setup.model.size()) {}

  [[nodiscard]] std::string description() const override { return cpu_.description(); }
  [[nodiscard]] std::string kernel_description() const override { return ""; }
  [[nodiscard]] Coefficients coefficients() const override { return cpu_.coefficients(); }
  [[nodiscard]] Coefficients stiff_coefficients() const override {
    return cpu_.stiff_coefficients();
  }
  [[nodiscard]] int workers() const override { return 2; }
  [[nodiscard]] Kind kind() const override { return Kind::cpu; }
  [[nodiscard]] TileAdvice advise(std::int64_t rows) const override {
    return gpu_tile_advice(rows, resident_threads, 40e9);
  }
  [[nodiscard]] std::unique_ptr<Worker> worker(int index) const override {
    return std::make_unique<CountingWorker>(cpu_.worker(index), variables_);
  }

private:
  const Device& cpu_;
  int variables_;
};

void measure(const std::string& side) {
  Request request{all_commands(), "lyapunov", builtin_model("two-predators"), {}};
  request.flags.add("vary", {"d=0:0.15:" + side, {}});
  request.flags.add("vary", {"h=2.5:3.5:" + side, {}});
  request.flags.add("device", {"cpu", {}});
  const Console console;
  const Plan plan(std::move(request), console);
  const std::unique_ptr<Device> cpu = plan.open();
  const AsGpu device(plan, *cpu);
  RunState state = plan.run_state(device);
  state.checkpoint_seconds = INFINITY;
  MemorySink sink(plan.analysis->layout());
  ProgressBar progress(nullptr, nullptr, false, 1);
  Checkpoint checkpoint;
  lead(state, {plan.passes()}, checkpoint, sink, progress, nullptr);
  fmt::print("  warps of 32 cells are {:.1f} % full, and all warps {:.1f} %\n",
             whole_warps.percent(), all_warps.percent());
}

} // namespace
} // namespace shoal

int main(int argc, char** argv) try {
  shoal::measure(argc > 1 ? argv[1] : "1000");
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
