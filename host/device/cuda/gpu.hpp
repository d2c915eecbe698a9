// The CUDA device: one trajectory per thread, two tiles in flight on each GPU.
#pragma once

#include "host/device/device.hpp"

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

// Both throw GpuUnavailable.
GpuInventory find_gpus();
std::unique_ptr<Device> open_gpu(const Model& model, const KernelSpec& spec,
                                 const DeviceChoice& choice, const Notify& note);

} // namespace shoal
