#include "host/device/kernel_source.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

/// `form` defines one entry point from {0} its name, {1} its observer and {2} the template
/// arguments.
std::string with_entries(const Program& program, const KernelSpec& spec, const char* header,
                         const std::string& form) {
  std::string entries;
  const std::array<std::string, 2> observers{spec.observer, "Diagnosis"};
  for (std::size_t i = 0; i < observers.size(); ++i) {
    entries += fmt::format(
        fmt::runtime(form), routine_symbols[i], observers[i],
        fmt::format("{}, {}, Model, {}", observers[i], spec.method.stepper,
                    spec.precision == Precision::double_precision ? "double" : "float"));
  }
  return fmt::format(R"({}#include "{}"
#include "kernels/math/functions.hpp"
#include "kernels/observers/diagnosis.hpp"
#include "kernels/steppers/{}"
#include "{}"
namespace shoal::kernel {{
{}{}}}
)",
                     program.is_small() ? "#define SHOAL_SMALL_MODEL\n" : "", header,
                     spec.method.header, spec.header, program.source, entries);
}

} // namespace

// Failures are rare, so finding their cause gets one vector, which is quicker to compile.
std::string cpu_source(const Program& program, const KernelSpec& spec, int vectors) {
  const std::string lanes =
      fmt::format("native::bytes / {}", spec.precision == Precision::double_precision ? 8 : 4);
  return with_entries(program, spec, "kernels/entry/cpu.hpp",
                      "extern \"C\" [[gnu::visibility(\"default\")]] void {0}(const Launch& "
                      "launch, const void* settings) {{\n"
                      "  run_on_cpu<{2}, " +
                          lanes + " * (__is_same({1}, Diagnosis) ? 1 : " + std::to_string(vectors) +
                          ")>(launch, settings);\n}}\n");
}

std::string gpu_source(const Program& program, const KernelSpec& spec) {
  return with_entries(program, spec, "kernels/entry/gpu.cuh",
                      "extern \"C\" __global__ void {0}(const Launch launch, const "
                      "{1}::Settings settings) {{\n"
                      "  run_on_gpu<{2}>(launch, settings);\n}}\n");
}

} // namespace shoal
