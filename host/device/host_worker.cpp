#include "host/device/host_worker.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace shoal {

double* HostWorker::reserve(Area area, std::int64_t size) {
  Buffer& buffer = areas_.at(area);
  if (area == results) {
    buffer = {};
    buffer = pool_.take(size);
  } else if (std::ssize(buffer) < size) {
    buffer = {};
    buffer = Buffer(size);
  }
  return buffer.data();
}

void HostWorker::run(Routine routine, kernel::Launch launch, SettingsBytes settings) {
  const auto began = std::chrono::steady_clock::now();
  launch.notes = &notes_;
  routine_(routine, launch, settings.data());
  if (launch.end > launch.begin) {
    seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  }
}

void HostWorker::run(const Operation& operation, Work work, kernel::Launch launch,
                     SettingsBytes settings) {
  launch.notes = &notes_;
  launch.items = work.items;
  launch.scratch =
      reserve(scratch, work.scratch + work.scratch_per_lane * kernel::widest_team_pack);
  operation_(operation, launch, settings.data());
}

Worker::Report HostWorker::wait() {
  return {notes_.count, std::exchange(seconds_, 0), notes_.mark};
}

void HostWorker::read(const double* from, std::span<double> to) {
  seconds_ = 0;
  std::copy_n(from, to.size(), to.begin());
}

void HostWorker::write(std::span<const double> from, double* to) {
  std::ranges::copy(from, to);
}

Buffer HostWorker::take_results(std::int64_t size) {
  seconds_ = 0;
  return std::exchange(areas_[results], {}).first(size);
}

TileAdvice HostWorker::advise(std::int64_t rows, std::int64_t granule) {
  constexpr std::int64_t values = 1 << 16;
  return {granule, std::max<std::int64_t>(values / rows / granule, 1) * granule};
}

} // namespace shoal
