// The CUDA device: one trajectory per thread, two tiles in flight on each GPU.
#pragma once

#include "host/device/device.hpp"

#include <algorithm>

namespace shoal {

/// Why no GPU can be used, and what would help.
class GpuUnavailable : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

struct GpuInfo {
  std::string name;
  int capability = 0; ///< 86 for 8.6.
  int multiprocessors = 0;
  double bytes = 0;
  int single_per_double = 0; ///< How many times faster single precision is.
  bool drives_display = false;
};

struct GpuInventory {
  std::vector<GpuInfo> gpus;
  std::string software; ///< The versions of the driver and NVRTC.
};

inline constexpr int workers_per_gpu = 2;

/// A tile of a few waves of resident threads, within the memory of the GPU and of the host.
inline TileAdvice gpu_tile_advice(std::int64_t rows, std::int64_t resident_threads,
                                  double free_bytes) {
  constexpr std::int64_t warp = 32;
  // A checkpoint holds the tile, so it grows beyond 256 MB only to fill the GPU once.
  const double wanted = std::clamp(8.0 * static_cast<double>(rows * resident_threads), 256e6, 1e9);
  const double bytes = std::min(free_bytes * 0.8 / workers_per_gpu, wanted);
  const auto fitting = static_cast<std::int64_t>(bytes / 8 / static_cast<double>(rows));
  const std::int64_t waves = std::min<std::int64_t>(fitting / resident_threads, 8);
  const std::int64_t most =
      waves > 0 ? waves * resident_threads : std::max(fitting / warp * warp, warp);
  return {warp, most, resident_threads, 1 << 24};
}

/// A card's UUID. Its ordinal says nothing, since each process may see its own card as the first.
using GpuIdentity = std::array<char, 16>;

/// Of the GPUs that this process sees, in their order. There are none without a driver that works.
std::vector<GpuIdentity> gpu_identities();

// Both throw GpuUnavailable.
GpuInventory find_gpus();
std::unique_ptr<Device> open_gpu(const Model& model, const KernelSpec& spec,
                                 const DeviceChoice& choice, const Notify& note);

} // namespace shoal
