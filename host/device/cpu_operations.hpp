// The operations' vector code, which cmake/operations.cmake builds for each instruction set.
#pragma once

namespace shoal {

struct CpuOperation {
  const char* name; ///< Null at the end of a table.
  void (*run)(const void* launch, const void* settings);
};

extern const CpuOperation portable_operations[];
#if defined(__x86_64__)
extern const CpuOperation avx2_operations[];
extern const CpuOperation avx512_operations[];
#endif

} // namespace shoal
