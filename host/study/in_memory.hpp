// Studies that run in this process alone, and write no file.
#pragma once

#include "host/io/store.hpp"
#include "host/study/plan.hpp"

namespace shoal {

struct InMemory {
  MemorySink datasets;
  std::string device;
  double trajectories = 0;
  double seconds = 0; ///< Of computing.
};

/// For a part of other work. Throws Interrupted if it is stopped.
InMemory run_in_memory(Request request, const Console& console);

/// For the user, with all that a file would hold. Throws Interrupted, and InputError for a result
/// that is too large for the memory.
std::unique_ptr<Store> run_to_store(const Plan& plan);

} // namespace shoal
