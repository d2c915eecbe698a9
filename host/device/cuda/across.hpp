// Work across the trajectories of a tile that is on a GPU. It is written with Thrust, which needs
// the CUDA runtime, so it lives in a library of its own that is opened when first used.
#pragma once

#include <cstdint>

extern "C" {

struct ShoalTile {
  double* values;
  std::int64_t rows;
  std::int64_t stride;
  double* scratch; ///< Room for two more rows.
  void* stream;
};

/// Of the first `count` columns, moves those with zero in row 0 to the front, and returns how many
/// they are: -1 after a failure, with the tile as it was, and -2 if the tile is lost.
std::int64_t shoal_compact(const ShoalTile* tile, std::int64_t count);
}
