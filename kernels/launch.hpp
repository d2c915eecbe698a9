// What the host hands a kernel: a tile of trajectories and a slice of time.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/status.hpp"

namespace shoal::kernel {

/// Trajectories advance in legs that end at every multiple of this many steps, and are checked
/// after each. Slices end there too, so slicing cannot change a result.
inline constexpr i64 leg_steps = 32;

/// A tile is a structure of arrays: rows of one double per trajectory, in either precision. It
/// starts with these rows. The observer's own follow the state, as its `Rows` describes them.
inline constexpr int status_row = 0;
inline constexpr int cell_row = 1;
inline constexpr int path_row = 2;
inline constexpr int place_row = 3; ///< Its number among the results, wherever the column moves.
inline constexpr int state_row = 4;

/// The rows after the observer's. The host lays a tile out by this, and the kernel reads it.
struct TileRows {
  i64 coefficients; ///< The model's terms in the parameters, which no kernel changes.
  i64 count;

  /// The k-th of the `kept` rows that the stepper asks for. They lie just before the coefficients.
  [[nodiscard]] SHOAL_INLINE i64 integrator(int k, int kept) const {
    return keep_late(coefficients) - kept + k;
  }
};

SHOAL_SHARED TileRows tile_rows(i64 observer_rows, i64 integrator_rows, i64 coefficients) {
  const i64 first = observer_rows + integrator_rows;
  return {first, first + coefficients};
}

/// What kernels tell the host when it waits for them.
struct Notes {
  u64 began; ///< A GPU's clock, in nanoseconds, at the first slice and after the last.
  u64 ended;
  i64 count; ///< Of the columns that go on.
  i64 mark;  ///< Of the last launch that found a trajectory to be stiff, or its ring too small.
};

/// Which trajectories the stiff method has.
enum class StiffLanes { none, by_evidence, all };

struct Launch {
  double* rows;
  const double* table; ///< Read-only values that all trajectories share.
  i64 stride;          ///< From one row to the next.
  i64 count;           ///< Trajectories. On a CPU, rows are padded to whole packs.
  TileRows layout;
  i64 begin; ///< The slice, in steps. Adaptive steps count from 0 for each `until`.
  i64 end;
  double dt;     ///< The step, or the longest adaptive one.
  double origin; ///< Fixed step number k starts at this plus k dt.
  u64 seed;
  double until; ///< These four are for adaptive steps.
  double tolerance;
  double most_steps;
  double brisk_weight; ///< What a step counts towards those if the state moves briskly.
  double most_count;   ///< Beyond which a jump path has exploded.
  StiffLanes stiff;
  bool is_guarded;   ///< Whether stiff steps see every oscillation of the model that grows.
  double least_gain; ///< By which the steps must fall short of the longest, to prove stiff.
  i64 mark;
  double* stiff_coefficients; ///< The first of their rows, for the stiff method's routines.
  double* store; ///< What the tile keeps outside its rows, where compaction need not move it.
  double* past;  ///< The pool of kernels/delays/layout.hpp.
  Notes* notes;
  bool starts_clock;
  i64 items; ///< These three are for operations.
  double* scratch;
  i64 team_scratch;           ///< How much of that each team has.
  const double* model_tables; ///< See kernels/math/table.hpp.
  /// The coefficients that a large model has in common in all cells: as doubles, then as floats.
  const double* common;
};

/// Shows a model the values that lie outside its columns, if it has any. `first` is its column.
template <class Model>
SHOAL_INLINE void attach(const Model& model, const Launch& launch, [[maybe_unused]] i64 first) {
  if constexpr (requires { model.attach(launch); }) {
    model.attach(launch);
  }
  if constexpr (requires { model.attach_past(launch, first); }) {
    model.attach_past(launch, first);
  }
}

/// The columns of a tile that belong to one thread or pack.
template <class R>
class Columns {
public:
  SHOAL_INLINE Columns(const Launch& launch, i64 first)
      : data_(launch.rows + first), stride_(launch.stride) {}
  SHOAL_INLINE Columns(double* data, i64 stride) : data_(data), stride_(stride) {}

  template <class V = R>
  [[nodiscard]] SHOAL_INLINE V load(i64 row) const {
    if constexpr (LaneTraits<R>::count == 1) {
      return keep_here(convert<V>(data_[row * keep_late(stride_)]));
    } else {
      return convert<V>(Wide<R>::load(data_ + row * stride_));
    }
  }

  template <class V>
  SHOAL_INLINE void store(i64 row, V value) const {
    const auto wide = convert<Wide<R>>(value);
    if constexpr (LaneTraits<R>::count == 1) {
      data_[row * keep_late(stride_)] = wide;
    } else {
      wide.store(data_ + row * stride_);
    }
  }

  template <class V>
  SHOAL_INLINE void store_where(Mask<R> mask, i64 row, V value) const {
    if constexpr (LaneTraits<R>::count == 1) {
      if (mask) {
        store(row, value);
      }
    } else {
      store(row, select(widen<R>(mask), convert<Wide<R>>(value), load<Wide<R>>(row)));
    }
  }

  template <class V>
  SHOAL_INLINE void add(i64 row, V value) const {
    store(row, load<Wide<R>>(row) + convert<Wide<R>>(value));
  }

  /// Calls `visit(lane, column)` for each lane of a mask, where column(row) is that lane's value.
  /// This is how lanes reach different rows.
  template <class Visit>
  SHOAL_INLINE void each(Mask<R> mask, Visit visit) const {
    const R chosen = select(mask, R(1), R(0));
    SHOAL_NO_UNROLL
    for (int i = 0; i < LaneTraits<R>::count; ++i) {
      if (lane(chosen, i) != 0) {
        visit(i, [&](i64 row) -> double& { return data_[row * keep_late(stride_) + i]; });
      }
    }
  }

  SHOAL_INLINE void prefetch([[maybe_unused]] i64 row) const {
#if !defined(__CUDACC__)
    SHOAL_UNROLL_ALWAYS
    for (int first = 0; first < LaneTraits<R>::count; first += 8) {
      __builtin_prefetch(data_ + row * stride_ + first);
    }
#endif
  }

  [[nodiscard]] SHOAL_INLINE Columns<double> of_lane(int index) const {
    return {data_ + index, stride_};
  }

  /// One lane's value in a row.
  [[nodiscard]] SHOAL_INLINE double& operator[](i64 row) const {
    static_assert(LaneTraits<R>::count == 1);
    return data_[row * stride_];
  }

private:
  double* data_;
  i64 stride_;
};

/// The columns from which a model loads its coefficients. With an implicit stepper, they start in
/// the first row.
template <class Stepper, class R>
SHOAL_INLINE Columns<R> coefficients_for(const Launch& launch, i64 first) {
  return {(Stepper::implicit ? launch.stiff_coefficients : launch.rows) + first, launch.stride};
}

/// Where the leg that starts at `step` ends, if `stop` must not be passed.
SHOAL_SHARED i64 end_of_leg(i64 step, i64 stop) {
  const i64 full = (step | (leg_steps - 1)) + 1;
  return full < stop ? full : stop;
}

} // namespace shoal::kernel
