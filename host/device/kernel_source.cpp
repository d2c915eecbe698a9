#include "host/device/kernel_source.hpp"

#include "kernels/tile/evaluate.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::string include_of(const std::string& header) {
  return "#include \"" + header + "\"\n";
}

/// The judge takes one lane at a time, in double precision.
bool is_scalar(Routine routine) {
  return routine == Routine::judge;
}

InstructionOrder instruction_order_for(const Program& program, const KernelSpec& spec) {
  const bool has_tangents = std::ranges::any_of(
      spec.entries, [](const auto& entry) { return entry.second.carries_tangents; });
  return program.steps_whole && has_tangents ? InstructionOrder::after_spilling
         : program.is_small()                ? InstructionOrder::by_pressure
                                             : InstructionOrder::as_written;
}

Optimisation optimisation_for(const Program& program, const KernelSpec& spec) {
  if (spec.entries.size() == 1 && spec.entries.contains(Routine::judge)) {
    return Optimisation::least;
  }
  const auto observes_with = [&](std::string_view header) {
    const auto entry = spec.entries.find(Routine::observe);
    return entry != spec.entries.end() && entry->second.header == header;
  };
  // Recording is a small part of a decision's work, unless the steps are very short.
  if ((spec.method.for_maps || spec.method.jumps) &&
      !(program.operations > 20 && observes_with("kernels/decision/recording.hpp"))) {
    return Optimisation::most;
  }
  return observes_with("kernels/observers/measure.hpp") ? Optimisation::more : Optimisation::usual;
}

/// `define(routine, observer, arguments)` gives one entry point, from its template arguments.
template <class Define>
KernelSource with_entries(const Program& program, const KernelSpec& spec, const char* header,
                          Define define) {
  std::string includes;
  std::string entries;
  std::vector<std::string> symbols;
  for (const auto& [routine, entry] : spec.entries) {
    const bool is_double = is_scalar(routine) || spec.precision == Precision::double_precision;
    symbols.insert(routine == Routine::stretch ? symbols.begin() : symbols.end(),
                   symbol_of(routine));
    includes += include_of("kernels/steppers/" + std::string(spec.method_of(routine).header)) +
                include_of(entry.header);
    entries += define(routine, entry.observer,
                      fmt::format("{}, {}, Model, {}", entry.observer,
                                  spec.method_of(routine).stepper, is_double ? "double" : "float"));
  }
  return {fmt::format(R"({}#include "{}"
#include "kernels/math/functions.hpp"
{}#include "kernels/switching/layout.hpp"
#include "kernels/systems/own_rows.hpp"
{}namespace shoal::kernel {{
{}{}}}
)",
                      program.is_small()           ? "#define SHOAL_SMALL_MODEL\n"
                      : program.has_many_variables ? "#define SHOAL_MANY_VARIABLES\n"
                                                   : "",
                      header,
                      (program.graph.tables ? include_of("kernels/math/table.hpp") : "") +
                          (program.has_delays ? include_of("kernels/delays/past.hpp") : ""),
                      includes, program.source, entries),
          symbols,
          {instruction_order_for(program, spec), optimisation_for(program, spec)},
          program.is_small()};
}

} // namespace

KernelSource cpu_source(const Program& program, const KernelSpec& spec, int vectors) {
  const auto define = [&](Routine routine, const std::string&, const std::string& arguments) {
    const std::string vector =
        fmt::format("native::bytes / {}", spec.precision == Precision::double_precision ? 8 : 4);
    // Failures are rare, so finding their cause gets one vector, which is quicker to compile.
    // Tangent vectors fill the registers, but for that of a map in one variable. The state alone is
    // bound by latency.
    const int for_tangents = spec.method.for_maps && spec.parts.tangents == 1 ? 3 : 1;
    // The last few jump paths of a tile may run far longer than the rest.
    const bool is_chain =
        routine == Routine::observe && spec.method.jumps && spec.method.stages == 1;
    // Two widths of a bulky watch would take longest of all to compile, and gain little.
    const bool is_bulky = program.triggers > 0 || program.operations > 100;
    const int wide = is_chain                      ? vectors
                     : routine == Routine::watch   ? (spec.method.is_implicit || is_bulky ? 1 : 3)
                     : routine == Routine::stretch ? for_tangents
                                                   : 1;
    const std::string lanes = wide > 1 && vectors > 1 ? fmt::format("{0} * {1}, {0}", vector, wide)
                              : routine == Routine::diagnose || routine == Routine::stretch
                                  ? vector
                                  : fmt::format("{} * {}", vector, vectors);
    return fmt::format(
        "extern \"C\" [[gnu::visibility(\"default\")]] void {}(const Launch& launch, "
        "const void* settings) {{\n  run_on_cpu<{}, {}>(launch, settings);\n}}\n",
        symbol_of(routine), arguments, is_scalar(routine) ? "1" : lanes);
  };
  return with_entries(program, spec, "kernels/entry/cpu.hpp", define);
}

KernelSource gpu_source(const Program& program, const KernelSpec& spec) {
  const auto define = [](Routine routine, const std::string& observer,
                         const std::string& arguments) {
    return fmt::format("extern \"C\" __global__ void {}(const Launch launch, const {}::Settings "
                       "settings) {{\n  run_on_gpu<{}>(launch, settings);\n}}\n",
                       symbol_of(routine), observer, arguments);
  };
  return with_entries(program, spec, "kernels/entry/gpu.cuh", define);
}

std::vector<std::vector<Operation>> operation_units(const KernelSpec& spec) {
  using namespace kernel;
  std::vector<std::vector<Operation>> units{
      {operation<Evaluate>, operation<Fill>, operation<RankColumns>, operation<PairColumns>,
       operation<SwapColumns>, operation<ReturnColumns>, operation<SumColumns>}};
  if (!spec.operations.empty()) {
    units.push_back(spec.operations);
  }
  return units;
}

KernelSource gpu_source(const std::vector<Operation>& operations) {
  KernelSource source{include_of("kernels/entry/gpu.cuh"), {}};
  for (const Operation& operation : operations) {
    source.text +=
        include_of(operation.kind.header) +
        fmt::format("extern \"C\" __global__ void {0}(const shoal::kernel::Launch launch, const "
                    "shoal::kernel::{0}::Settings settings) {{\n  "
                    "shoal::kernel::operate_on_gpu<shoal::kernel::{0}>(launch, settings);\n}}\n",
                    symbol_of(operation));
    source.symbols.emplace_back(symbol_of(operation));
  }
  return source;
}

} // namespace shoal
