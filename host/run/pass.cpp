#include "host/run/pass.hpp"

#include <algorithm>

namespace shoal {

using kernel::divide_up;

Span Workload::first_tile(Span rest, std::int64_t size) const {
  const std::int64_t into = rest.first % units_per_cell;
  if (into == 0 && std::min(size, rest.count) >= units_per_cell) {
    return {rest.first, std::min(size, rest.count) / units_per_cell * units_per_cell};
  }
  const std::int64_t left = std::min(units_per_cell - into, rest.count);
  const std::int64_t even = divide_up(left, divide_up(left, size));
  return {rest.first, std::min(divide_up(into + even, grain) * grain - into, left)};
}

Tiling plan_tiles(const Workload& work, const Device& device, int workers,
                  std::int64_t forced_size) {
  const std::int64_t rows = device.tile_rows(work.rows).count + device.past_values();
  const TileAdvice advice = device.advise(rows);
  // Many tiles per worker, so that all finish together, unless that would leave a device idle.
  const std::int64_t share = divide_up(work.units * work.paths_per_unit, workers);
  // A GPU waits long for the last few cells of each tile, and its stages bound the memory.
  const std::int64_t uneven_values = !work.has_stages   ? 1 << 22
                                     : advice.least > 1 ? 1 << 28
                                                        : 1 << 24;
  // A long past takes the place of further trajectories.
  const std::int64_t fitting =
      device.past_values() > 0 ? std::max((1 << 24) / rows, advice.granule) : INT64_MAX;
  const std::int64_t least = std::min(
      work.is_uneven ? std::max(std::min(share / 2, uneven_values / rows), 8 * advice.granule)
                     : work.least_paths,
      fitting);
  const std::int64_t wanted = std::max({divide_up(share, 64), advice.least, least});
  const std::int64_t each = divide_up(share, std::min(wanted, std::max(advice.most, least)));
  const std::int64_t lanes = divide_up(divide_up(share, each), advice.granule) * advice.granule;

  Tiling tiling;
  tiling.size = forced_size > 0 ? forced_size / work.paths_per_unit
                                : std::min(divide_up(lanes, work.paths_per_unit),
                                           advice.most_results / work.results);
  tiling.size = std::clamp<std::int64_t>(tiling.size, 1, work.units);
  tiling.tiles = divide_up(work.units, tiling.size);
  const auto busy = std::min<std::int64_t>(device.workers(), tiling.tiles);
  const auto waiting = std::min(tiling.tiles, std::int64_t{tiles_ahead} * workers);
  const std::int64_t held =
      busy * rows * work.paths_per_unit / (work.has_stages && tiling.size > advice.least ? 8 : 1);
  tiling.bytes =
      8.0 * static_cast<double>(tiling.size) * static_cast<double>(held + waiting * work.results);
  return tiling;
}

} // namespace shoal
