#pragma once

#include "host/device/device.hpp"

namespace shoal {

/// A worker that computes in the host's tile itself, so that nothing is copied.
class HostWorker : public Worker {
public:
  using Entry = std::function<void(Routine, const kernel::Launch&, const void* settings)>;

  explicit HostWorker(Entry entry) : entry_(std::move(entry)) {}

  void load(Tile& tile, std::span<const double> table) override {
    tile_ = &tile;
    table_ = table.data();
  }

  void run(Routine routine, kernel::Launch launch, SettingsBytes settings) override {
    launch.rows = tile_->row(0);
    launch.table = table_;
    launch.stride = tile_->stride();
    entry_(routine, launch, settings.data());
  }

  std::int64_t compact(std::int64_t count) override { return tile_->partition(count); }

  void fetch(Span /*rows*/) override {}

  /// Tiles that stay within a core's cache.
  static TileAdvice advise(std::int64_t rows, std::int64_t granule) {
    constexpr std::int64_t values = 1 << 16;
    return {granule, std::max<std::int64_t>(values / rows / granule, 1) * granule};
  }

private:
  Entry entry_;
  Tile* tile_ = nullptr;
  const double* table_ = nullptr;
};

} // namespace shoal
