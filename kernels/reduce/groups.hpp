// How the paths of a tile are cut into groups. Each group is summed in the order of its paths, and
// a cell in the order of its groups, so no sum depends on the device or on the tiles.
#pragma once

#include "kernels/math/basic.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

/// A tile holds whole cells, or a piece of one.
struct Groups {
  i64 cells;
  i64 first_path; ///< Within a cell.
  i64 paths;      ///< Of each cell, in this tile.
  i64 size;       ///< Groups start at the multiples of this.

  [[nodiscard]] SHOAL_SHARED i64 per_cell() const {
    return divide_up(first_path + paths, size) - first_path / size;
  }
  [[nodiscard]] SHOAL_SHARED i64 count() const { return cells * per_cell(); }

  struct Group {
    i64 cell;
    i64 first_path;
    i64 first_place;
    i64 count;
  };

  SHOAL_INLINE Group operator[](i64 number) const {
    const i64 cell = number / per_cell();
    const i64 start = (first_path / size + number % per_cell()) * size;
    const i64 first = larger(start, first_path);
    return {cell, first, cell * paths + first - first_path,
            smaller(start + size, first_path + paths) - first};
  }
};

} // namespace shoal::kernel
