#pragma once

#include "host/device/compiler.hpp"
#include "host/device/device.hpp"

namespace shoal {

/// The names in a compiled kernel, in the order of Routine.
inline constexpr std::array<const char*, routine_count> routine_symbols{
    "shoal_observe", "shoal_diagnose", "shoal_watch", "shoal_stretch", "shoal_judge"};

inline const char* symbol_of(Routine routine) {
  return routine_symbols.at(static_cast<int>(routine));
}

/// Outside the namespace of its struct, an operation's name serves for its entry point too.
inline const char* symbol_of(const Operation& operation) {
  return operation.kind.name;
}

struct KernelSource {
  std::string text;
  std::vector<std::string> symbols; ///< That of the routine with the heaviest steps comes first.
  Tuning tuning{};
  bool is_unrolled = false;
};

/// A model's routines, for a CPU with this many vectors in a pack.
KernelSource cpu_source(const Program& program, const KernelSpec& spec, int vectors);
KernelSource gpu_source(const Program& program, const KernelSpec& spec);

/// The operations that a GPU needs, in sets that are compiled together. They know no model, so
/// each set is compiled only once on a machine.
std::vector<std::vector<Operation>> operation_units(const KernelSpec& spec);
KernelSource gpu_source(const std::vector<Operation>& operations);

/// Whether the hardware may treat subnormal numbers as zero (see docs/methods.md).
inline bool may_flush_subnormals(const Program& program, const KernelSpec& spec) {
  return !program.magnifies_tiny_values && !spec.keep_subnormals && !spec.method.is_implicit &&
         !spec.method.expands;
}

} // namespace shoal
