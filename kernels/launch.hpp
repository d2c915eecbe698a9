// What the host hands a kernel: a tile of trajectories and a slice of time.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace shoal::kernel {

/// The values of the `status` dataset, in its order.
inline constexpr int ok = 0;
inline constexpr int diverged = 1;
inline constexpr int not_a_number_status = 2;
inline constexpr int not_computed = 3;

/// Trajectories advance in legs that end at every multiple of this many steps, and are checked
/// after each. Slices end there too, so slicing cannot change a result.
inline constexpr i64 leg_steps = 32;

/// A tile is a structure of arrays: rows of one double per trajectory, in either precision.
/// It starts with these rows; the observer's follow, then a copy of the last good state of a
/// trajectory that failed, and last the model's coefficients.
inline constexpr int status_row = 0;
inline constexpr int cell_row = 1;
inline constexpr int path_row = 2;
inline constexpr int state_row = 3;

struct Launch {
  double* rows;
  const double* table; ///< Read-only values that all trajectories share.
  i64 stride;          ///< From one row to the next.
  i64 count;           ///< Trajectories. On a CPU, rows are padded to whole packs.
  i64 coefficient_row;
  i64 begin; ///< The slice, in steps.
  i64 end;
  double dt;
  u64 seed;
};

/// The columns of a tile that belong to one thread or pack.
template <class R>
class Columns {
public:
  SHOAL_INLINE Columns(const Launch& launch, i64 first)
      : data_(launch.rows + first), stride_(launch.stride) {}

  template <class V = R>
  [[nodiscard]] SHOAL_INLINE V load(i64 row) const {
    if constexpr (LaneTraits<R>::count == 1) {
      return convert<V>(data_[row * keep_late(stride_)]);
    } else {
      Wide<R> value;
      __builtin_memcpy(&value, data_ + row * stride_, sizeof value);
      return convert<V>(value);
    }
  }

  template <class V>
  SHOAL_INLINE void store(i64 row, V value) const {
    const auto wide = convert<Wide<R>>(value);
    if constexpr (LaneTraits<R>::count == 1) {
      data_[row * keep_late(stride_)] = wide;
    } else {
      __builtin_memcpy(data_ + row * stride_, &wide, sizeof wide);
    }
  }

  template <class V>
  SHOAL_INLINE void store_where(Mask<R> mask, i64 row, V value) const {
    if constexpr (LaneTraits<R>::count == 1) {
      if (mask) {
        store(row, value);
      }
    } else {
      const auto chosen = convert<Wide<R>>(select(mask, R(1), R(0))) == Wide<R>(1);
      store(row, select(chosen, convert<Wide<R>>(value), load<Wide<R>>(row)));
    }
  }

  template <class V>
  SHOAL_INLINE void add(i64 row, V value) const {
    store(row, load<Wide<R>>(row) + convert<Wide<R>>(value));
  }

private:
  double* data_;
  i64 stride_;
};

/// Where the leg that starts at `step` ends, if `stop` must not be passed.
SHOAL_SHARED i64 end_of_leg(i64 step, i64 stop) {
  const i64 full = (step | (leg_steps - 1)) + 1;
  return full < stop ? full : stop;
}

} // namespace shoal::kernel
