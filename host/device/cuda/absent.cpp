// Takes the place of this folder in a build without a CUDA Toolkit.
#include "host/device/cuda/gpu.hpp"

namespace shoal {
namespace {

const char* const reason = "this shoal was built without CUDA. Install the CUDA Toolkit 12 or 13, "
                           "delete the build folder and build again.";

} // namespace

std::vector<GpuIdentity> gpu_identities() {
  return {};
}

GpuInventory find_gpus() {
  throw GpuUnavailable(reason);
}

std::unique_ptr<Device> open_gpu(const Model& /*model*/, const KernelSpec& /*spec*/,
                                 const DeviceChoice& /*choice*/, const Notify& /*note*/) {
  throw GpuUnavailable(reason);
}

} // namespace shoal
