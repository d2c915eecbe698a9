#include "host/device/device.hpp"

#include "host/base/text.hpp"
#include "host/device/compiler.hpp"
#include "host/device/cpu.hpp"
#include "host/device/cuda/gpu.hpp"
#include "host/device/nvidia_card.hpp"
#include "host/device/reference.hpp"

#include <cstring>
#include <fmt/core.h>

namespace shoal {

std::vector<double> Coefficients::common_values(const Evaluator::Leaves& parameters) const {
  if (common.empty()) {
    return {};
  }
  Evaluator evaluate(*graph, parameters);
  std::vector<double> values;
  std::vector<float> narrow;
  for (const NodeId id : common) {
    narrow.push_back(static_cast<float>(values.emplace_back(evaluate(id)[0])));
  }
  values.resize(common.size() + (common.size() + 1) / 2);
  std::memcpy(&values[common.size()], narrow.data(), narrow.size() * sizeof(float));
  return values;
}

std::unique_ptr<Device> open_device(const Model& model, const KernelSpec& spec,
                                    const DeviceChoice& choice, const Notify& warn,
                                    const Notify& note) {
  if (choice.kind == DeviceChoice::gpu || choice.capability) {
    return open_gpu(model, spec, choice, note);
  }
  if (choice.kind == DeviceChoice::automatic) {
    try {
      if (choice.prefers_cpu_for(choice.side_by_side) && !gpu_identities().empty()) {
        if (auto cpu = open_cpu_if_compiler(model, spec, choice)) {
          note(fmt::format("using the CPU, since a GPU would idle on {} at a time.",
                           count_of(std::llround(choice.side_by_side), "path")));
          return cpu;
        }
      }
      return open_gpu(model, spec, choice, note);
    } catch (const GpuUnavailable& error) {
      // Without a card, the CPU is what the user expects.
      if (has_nvidia_card() || !gpu_identities().empty()) {
        note(fmt::format("using the CPU, since {}", printable(error.what())));
      }
    }
  }
  if (choice.kind != DeviceChoice::reference) {
    try {
      return open_cpu(model, spec, choice);
    } catch (const NoCompiler& error) {
      warn(fmt::format("{} The reference interpreter runs instead: it is 100 to 1000 times slower, "
                       "and its last bits differ. {}",
                       error.what(), compiler_advice()));
    }
  }
  return open_reference(model, spec, choice.threads);
}

std::vector<std::string> device_lines() {
  std::vector<std::string> lines;
  const auto add = [&](const std::string& name, const std::string& text) {
    lines.push_back(fmt::format("{:<10} {}", name, text));
  };
  try {
    const GpuInventory inventory = find_gpus();
    for (int ordinal = 0; const GpuInfo& gpu : inventory.gpus) {
      add(fmt::format("gpu:{}", ordinal++),
          fmt::format("{}, sm_{}, {}, {}B, double at 1/{} of the single rate{}", gpu.name,
                      gpu.capability, count_of(gpu.multiprocessors, "multiprocessor"),
                      with_prefix(gpu.bytes), gpu.single_per_double,
                      gpu.drives_display ? ", drives a display" : ""));
      if (gpu.single_per_double >= 8) {
        add("", fmt::format("--precision single is up to {} times faster on this card.",
                            gpu.single_per_double));
      }
    }
    add("cuda", inventory.software);
  } catch (const GpuUnavailable& error) {
    add("gpu", fmt::format("none, since {}", error.what()));
  }
  add("cpu", fmt::format("{}, {}, vectors: {}", cpu_name(), count_of(available_threads(), "thread"),
                         join(supported_vectors())));
  add("compiler", host_compiler_name());
  add("reference", "an interpreter, for checks");
  return lines;
}

} // namespace shoal
