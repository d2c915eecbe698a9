// The CPU device: one trajectory per vector lane, one tile per thread.
#pragma once

#include "host/device/device.hpp"

namespace shoal {

/// The values of --vectors that this CPU can run, widest first.
std::vector<std::string> supported_vectors();

/// The CPUs that this process may use.
int available_threads();

std::string cpu_name();

/// Throws NoCompiler if the kernel cannot be built.
std::unique_ptr<Device> open_cpu(const Model& model, const KernelSpec& spec,
                                 const DeviceChoice& choice);

/// Null in that case.
std::unique_ptr<Device> open_cpu_if_compiler(const Model& model, const KernelSpec& spec,
                                             const DeviceChoice& choice);

} // namespace shoal
