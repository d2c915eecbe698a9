// The host's C++ compiler, which turns a kernel's source into a shared library.
#pragma once

#include "host/codegen/cache.hpp"

#include <atomic>
#include <stdexcept>

namespace shoal {

class NoCompiler : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// The first line of its --version, or why there is none.
std::string host_compiler_name();

/// How to get a compiler, as whole sentences.
std::string compiler_advice();

struct HostCompiler {
  std::string program;
  std::string version;
  bool is_zig = false; ///< PyPI's ziglang, which holds Clang.
};

/// $SHOAL_CXX, else $CXX, else the first of g++, c++ and clang++ on the PATH, else PyPI's.
/// Throws NoCompiler.
HostCompiler find_host_compiler();

/// How a compiler is to order a kernel's instructions.
enum class InstructionOrder {
  as_written,
  by_pressure, ///< This halves the spills in an unrolled step, but takes minutes on a large model.
  after_spilling ///< For an unrolled step whose own order is better.
};

/// How many of GCC's passes are worth their time.
enum class Optimisation {
  least, ///< For code that seldom runs.
  usual,
  more, ///< With an analysis of pointers, without which many running totals stay in memory.
  most  ///< For very short steps.
};

struct Tuning {
  InstructionOrder order = InstructionOrder::as_written;
  Optimisation effort = Optimisation::usual;
};

/// Throws NoCompiler if it does not work, and Interrupted once `interrupt` is set. PyPI's compiler
/// stands in for one of the system's that fails, such as a GCC from before C++20.
CachedKernel compile_for_host(const HostCompiler& compiler, const std::string& source,
                              const std::vector<std::string>& target_flags, Tuning tuning,
                              const std::atomic<bool>* interrupt);

} // namespace shoal
