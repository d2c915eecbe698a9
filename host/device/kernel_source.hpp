#pragma once

#include "host/device/device.hpp"

namespace shoal {

/// The names in a compiled kernel, in the order of Routine.
inline constexpr std::array<const char*, routine_count> routine_symbols{
    "shoal_observe", "shoal_diagnose", "shoal_watch", "shoal_stretch", "shoal_judge"};

inline const char* symbol_of(Routine routine) {
  return routine_symbols.at(static_cast<int>(routine));
}

/// The whole text to compile, for a CPU with this many vectors in a pack.
std::string cpu_source(const Program& program, const KernelSpec& spec, int vectors);
std::string gpu_source(const Program& program, const KernelSpec& spec);

/// Whether the hardware may treat subnormal numbers as zero (see docs/methods.md).
inline bool may_flush_subnormals(const Program& program, const KernelSpec& spec) {
  return !program.magnifies_tiny_values && !spec.keep_subnormals;
}

} // namespace shoal
