#include "host/device/kernel_source.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

/// The judge takes one lane at a time, in double precision.
bool is_scalar(Routine routine) {
  return routine == Routine::judge;
}

/// `define(routine, observer, arguments)` gives one entry point, from its template arguments.
template <class Define>
std::string with_entries(const Program& program, const KernelSpec& spec, const char* header,
                         Define define) {
  std::string includes;
  std::string entries;
  for (const auto& [routine, entry] : spec.entries) {
    const bool is_double = is_scalar(routine) || spec.precision == Precision::double_precision;
    includes += fmt::format("#include \"{}\"\n", entry.header);
    entries += define(routine, entry.observer,
                      fmt::format("{}, {}, Model, {}", entry.observer, spec.method.stepper,
                                  is_double ? "double" : "float"));
  }
  return fmt::format(R"({}#include "{}"
#include "kernels/math/functions.hpp"
#include "kernels/steppers/{}"
{}namespace shoal::kernel {{
{}{}}}
)",
                     program.is_small() ? "#define SHOAL_SMALL_MODEL\n" : "", header,
                     spec.method.header, includes, program.source, entries);
}

} // namespace

std::string cpu_source(const Program& program, const KernelSpec& spec, int vectors) {
  const auto define = [&](Routine routine, const std::string&, const std::string& arguments) {
    const std::string vector =
        fmt::format("native::bytes / {}", spec.precision == Precision::double_precision ? 8 : 4);
    // Failures are rare, so finding their cause gets one vector, which is quicker to compile.
    // Tangent vectors fill the registers, while the state alone is bound by latency.
    const std::string lanes = routine == Routine::diagnose || routine == Routine::stretch ? vector
                              : routine == Routine::watch && vectors > 1
                                  ? fmt::format("{0} * 3, {0}", vector)
                                  : fmt::format("{} * {}", vector, vectors);
    return fmt::format(
        "extern \"C\" [[gnu::visibility(\"default\")]] void {}(const Launch& launch, "
        "const void* settings) {{\n  run_on_cpu<{}, {}>(launch, settings);\n}}\n",
        symbol_of(routine), arguments, is_scalar(routine) ? "1" : lanes);
  };
  return with_entries(program, spec, "kernels/entry/cpu.hpp", define);
}

std::string gpu_source(const Program& program, const KernelSpec& spec) {
  const auto define = [](Routine routine, const std::string& observer,
                         const std::string& arguments) {
    return fmt::format("extern \"C\" __global__ void {}(const Launch launch, const {}::Settings "
                       "settings) {{\n  run_on_gpu<{}>(launch, settings);\n}}\n",
                       symbol_of(routine), observer, arguments);
  };
  return with_entries(program, spec, "kernels/entry/gpu.cuh", define);
}

} // namespace shoal
