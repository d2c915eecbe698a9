#pragma once

#include "host/device/device.hpp"

#include <array>

namespace shoal {

/// A worker that computes in the host's memory and on the calling thread, so that nothing is
/// copied.
class HostWorker : public Worker {
public:
  using RunRoutine = std::function<void(Routine, const kernel::Launch&, const void* settings)>;
  using RunOperation =
      std::function<void(const Operation&, const kernel::Launch&, const void* settings)>;

  HostWorker(RunRoutine routine, RunOperation operation)
      : routine_(std::move(routine)), operation_(std::move(operation)) {}

  double* reserve(Area area, std::int64_t size) override;
  const void* share(const std::shared_ptr<const void>& /*owner*/,
                    std::span<const std::byte> bytes) override {
    return bytes.data();
  }
  void run(Routine routine, kernel::Launch launch, SettingsBytes settings) override;
  void run(const Operation& operation, Work work, kernel::Launch launch,
           SettingsBytes settings) override;
  Report wait() override;
  void read(const double* from, std::span<double> to) override;
  void write(std::span<const double> from, double* to) override;
  Buffer take_results(std::int64_t size) override;

  /// Tiles that stay within a core's cache.
  static TileAdvice advise(std::int64_t rows, std::int64_t granule);

private:
  RunRoutine routine_;
  RunOperation operation_;
  BufferPool pool_;
  std::array<Buffer, area_count> areas_;
  kernel::Notes notes_{};
  double seconds_ = 0;
};

} // namespace shoal
