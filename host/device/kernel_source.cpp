#include "host/device/kernel_source.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::string with_entry(const Program& program, const KernelSpec& spec, const char* entry_header,
                       const std::string& entry) {
  return fmt::format(R"({}#include "{}"
#include "kernels/math/functions.hpp"
#include "{}"
#include "{}"
namespace shoal::kernel {{
{}{}
}}
)",
                     program.is_small() ? "#define SHOAL_SMALL_MODEL\n" : "", entry_header,
                     spec.method.header, spec.header, program.source, entry);
}

std::string template_arguments(const KernelSpec& spec) {
  return fmt::format("{}, {}, Model, {}", spec.observer, spec.method.stepper,
                     spec.precision == Precision::double_precision ? "double" : "float");
}

} // namespace

std::string cpu_source(const Program& program, const KernelSpec& spec, int lanes) {
  return with_entry(program, spec, "kernels/entry/cpu.hpp",
                    fmt::format("extern \"C\" [[gnu::visibility(\"default\")]] void {}(const "
                                "Launch& launch, const void* settings) {{\n"
                                "  run_on_cpu<{}, {}>(launch, settings);\n}}",
                                kernel_symbol, template_arguments(spec), lanes));
}

std::string gpu_source(const Program& program, const KernelSpec& spec) {
  return with_entry(program, spec, "kernels/entry/gpu.cuh",
                    fmt::format("extern \"C\" __global__ void {}(const Launch launch, const "
                                "{}::Settings settings) {{\n"
                                "  run_on_gpu<{}>(launch, settings);\n}}",
                                kernel_symbol, spec.observer, template_arguments(spec)));
}

} // namespace shoal
