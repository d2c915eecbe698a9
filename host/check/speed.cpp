#include "host/check/speed.hpp"

#include "host/base/text.hpp"
#include "host/check/runs.hpp"
#include "host/device/cuda/gpu.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// A device is full once its time grows with the work. So the size grows until a run takes a second
/// and three times as long as the first, or until it takes long in any case.
TimedRun fill_device(const SpeedRow& row, const DeviceChoice& device, TimedRun run) {
  const double enough = std::clamp(3 * run.seconds, 1.0, 10.0);
  // Where two axes have the size, the work grows as its square.
  const auto axes = static_cast<double>(std::ranges::count_if(
      row.flags, [](const Located& flag) { return flag.text.find('#') != std::string::npos; }));
  for (std::int64_t size = row.least; run.seconds < enough && size < row.most;) {
    const double growth = std::pow(std::clamp(1.5 * enough / run.seconds, 2.0, 16.0), 1 / axes);
    size = std::min<std::int64_t>(std::llround(static_cast<double>(size) * growth), row.most);
    run = run_timed(row, device, size);
  }
  return run;
}

std::string rate_text(const TimedRun& run) {
  return fmt::format("{:.3g} ({} in {:.1f} s)", 1e9 * run.seconds / run.trajectories,
                     with_commas(std::llround(run.trajectories)), run.seconds);
}

/// The cells after the name. False if a GPU's bits differ.
bool time_row(const SpeedRow& row, int gpus, std::vector<std::string>& cells) {
  const TimedRun first = run_timed(row, {DeviceChoice::cpu}, row.least);
  const TimedRun cpu = fill_device(row, {DeviceChoice::cpu}, first);
  cells.push_back(rate_text(cpu));
  bool agree = true;
  for (int ordinal = 0; ordinal < gpus; ++ordinal) {
    const TimedRun own = run_timed(row, {DeviceChoice::gpu, ordinal}, row.least);
    const TimedRun gpu = fill_device(row, {DeviceChoice::gpu, ordinal}, own);
    cells.push_back(rate_text(gpu));
    cells.push_back(
        fmt::format("{:.3g}", cpu.seconds / cpu.trajectories / (gpu.seconds / gpu.trajectories)));
    cells.emplace_back(own.digest == first.digest ? "same" : "DIFFER");
    agree = agree && own.digest == first.digest;
  }
  return agree;
}

} // namespace

int run_speed_check(const std::vector<SpeedRow>& rows, std::ostream& out) {
  const auto gpus = static_cast<int>(gpu_identities().size());
  out << "shoal " SHOAL_VERSION "\n"
      << join(device_lines(), "\n")
      << "\n\nTimes are in nanoseconds for each trajectory, without compiling and without a file. "
         "In brackets are the trajectories and the time of the run. The CPU uses all its threads.\n"
      << (gpus == 0 ? "No GPU is timed.\n\n" : "\n");
  std::vector<std::string> heads{"workload", "cpu"};
  for (int ordinal = 0; ordinal < gpus; ++ordinal) {
    heads.insert(heads.end(), {fmt::format("gpu:{}", ordinal), "times as fast", "bits"});
  }
  const auto print = [&](const std::vector<std::string>& cells) {
    out << "| " << join(cells, " | ") << " |" << std::endl;
  };
  print(heads);
  print(std::vector<std::string>(heads.size(), "---"));
  int failures = 0;
  for (const SpeedRow& row : rows) {
    std::vector<std::string> cells{row.name};
    try {
      failures += time_row(row, gpus, cells) ? 0 : 1;
    } catch (const std::runtime_error& error) {
      cells.push_back("FAILED: " + printable(error.what()));
      ++failures;
    }
    print(cells);
  }
  return failures;
}

} // namespace shoal
