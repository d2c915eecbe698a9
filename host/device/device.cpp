#include "host/device/device.hpp"

#include "host/device/compiler.hpp"
#include "host/device/cpu.hpp"
#include "host/device/reference.hpp"

#include <fmt/core.h>

namespace shoal {

std::unique_ptr<Device> open_device(const Model& model, const KernelSpec& spec,
                                    const DeviceChoice& choice, const Notify& warn) {
  if (choice.name != "reference") {
    try {
      return open_cpu(model, spec, choice);
    } catch (const NoCompiler& error) {
      warn(fmt::format("{} The reference interpreter runs instead: it is 100 to 1000 times slower, "
                       "and its last bits differ. Install g++, or name a compiler in SHOAL_CXX.",
                       error.what()));
    }
  }
  return open_reference(model, spec, choice.threads);
}

} // namespace shoal
