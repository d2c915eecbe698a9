// For analyses with many paths in a cell. A tile of whole cells is reduced to its datasets on the
// device. A piece of a cell leaves sums, which the leader adds up and closes by the same
// operations.
#pragma once

#include "host/run/pass.hpp"
#include "kernels/reduce/estimate.hpp"

namespace shoal {

/// Stands for a Batch where the leader runs an operation in its own memory.
struct OnHost {
  template <class T>
  static void run(Work work, const typename T::Settings& settings) {
    const Buffer scratch(work.scratch + work.scratch_per_lane);
    kernel::Launch launch{};
    launch.items = work.items;
    launch.scratch = scratch.data();
    operation<T>.on_host(launch, &settings);
  }

  static const double* share(const Table<>& table) { return table->data(); }
};

/// The datasets of some cells, at the start of a block on the device or the host.
struct Outputs {
  const Packing& packing;
  double* block;
  std::int64_t cells;

  double* operator[](DatasetId dataset) const { return block + packing[dataset].before * cells; }
};

inline kernel::Failed* failures_at(double* values) {
  return reinterpret_cast<kernel::Failed*>(values);
}

} // namespace shoal
