// A run is a sequence of passes, and a pass is cut into tiles.
#pragma once

#include "host/io/result_writer.hpp"
#include "host/run/batch.hpp"

namespace shoal {

/// Work comes in units that no tile splits: single paths, or groups of them.
struct Workload {
  std::int64_t units = 0;
  std::int64_t rows = 0;    ///< That the observer needs.
  std::int64_t results = 1; ///< Values that each unit leaves.
  std::int64_t paths_per_unit = 1;
  std::int64_t least_paths = 1; ///< That a tile should hold, if there are enough.
};

struct Pass {
  Workload work;
  /// On any thread of any rank.
  std::function<Harvest(Batch&, Span)> compute;
  /// On the thread that owns the file, in the units' order. Where tiles were cut must not matter.
  std::function<void(Span, const Harvest&, Harvest& totals, ResultWriter&)> commit;
  /// Follows the last commit. It may run again after a crash.
  std::function<void(Harvest& totals, ResultWriter&)> finish = [](Harvest&, ResultWriter&) {};
};

/// The commit of a pass whose units are the cells, and whose harvest is their datasets.
inline void write_as_cells(Span cells, const Harvest& harvest, Harvest& /*totals*/,
                           ResultWriter& out) {
  out.write_cells(cells.first, harvest);
}

/// The pass of this number, if there is one. `given` holds the totals of the one before, and
/// outlives it.
using Passes = std::function<std::optional<Pass>(std::int64_t number, const Harvest& given)>;

struct Tiling {
  std::int64_t size = 1; ///< Units in a tile.
  std::int64_t tiles = 1;
  double bytes = 0; ///< Of all tiles and results that can be in memory at once.
};

/// How many tiles each worker may run ahead of the oldest unfinished one. It bounds the memory.
inline constexpr int tiles_ahead = 4;

/// `workers` counts those of all ranks. `forced_size` is 0 to choose one.
Tiling plan_tiles(const Workload& work, const Device& device, int workers,
                  std::int64_t forced_size);

} // namespace shoal
