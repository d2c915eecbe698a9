// Deals tiles out to a device's workers and collects their results in order.
#pragma once

#include "host/run/batch.hpp"
#include "host/run/progress.hpp"

#include <map>

namespace shoal {

/// Work comes in units that no tile splits: single paths, or groups of them.
struct Workload {
  std::int64_t units = 0;
  std::int64_t steps = 0;   ///< Of each path, at the most.
  std::int64_t rows = 0;    ///< Of a tile, without the coefficients.
  std::int64_t results = 1; ///< Values that each unit leaves.
  std::int64_t paths_per_unit = 1;
  std::int64_t least_paths = 1; ///< That a tile should hold, if there are enough.
};

struct Tiling {
  std::int64_t size = 1; ///< Units in a tile.
  std::int64_t tiles = 1;
  int workers = 1;
  double bytes = 0; ///< Of all tiles and results that can be in memory at once.
};

/// `forced_size` is 0 to choose one.
Tiling plan_tiles(const Workload& work, const Device& device, std::int64_t forced_size);

/// What a tile leaves behind: arrays by name. Two neighbouring tiles' arrays, end to end, must
/// serve as those of one.
using Harvest = std::map<std::string, std::vector<double>>;

struct TileWork {
  std::function<Harvest(Batch&, Span)> compute; ///< On any worker's thread.
  std::function<void(Span, Harvest&)> commit;   ///< On the calling thread, in the tiles' order.
};

/// After a failure or an interruption, commits the finished tiles and then throws.
void run_tiles(RunState& run, const Workload& work, const Tiling& tiling, const TileWork& job,
               ProgressBar& progress);

} // namespace shoal
