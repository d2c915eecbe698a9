// An operation is a kernel that takes no step and knows no model. It sets trajectories up, moves
// them, or reduces them to results. It is a struct with a `kind`, its `Settings`, and `run`.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

/// How an operation shares out the launch's `items`.
enum class Shape {
  items,   ///< `run(launch, settings, item)`, on one lane.
  columns, ///< `run<R>(launch, settings, first)`, for as many items as R has lanes.
  vectors, ///< The same, where R is one vector at the most.
  teams    ///< `run<R>(launch, settings, team)`, with a Team for each item.
};

/// No operation takes more lanes at once, and rows are padded for that many.
inline constexpr int widest_pack = 16;
/// The same for a member of a team, which takes one vector.
inline constexpr int widest_team_pack = 8;

struct OperationKind {
  const char* name; ///< Of the struct, and the header that holds it.
  const char* header;
  Shape shape;
};

/// Rows of a tile that need be neither cleared nor moved.
struct IdleRows {
  i64 first = 0;
  i64 count = 0;
};

/// The threads that work on one item: a block on a GPU, and one thread on a CPU. No result may
/// depend on their number. Only inlined code may call sync().
struct Team {
  i64 item;
  int member;
  int size;
  double* scratch;

  [[nodiscard]] SHOAL_INLINE bool leads() const { return member == 0; }

  /// Waits for all members, and shows each what the others have written.
  SHOAL_INLINE static void sync() {
#if defined(__CUDACC__)
    __syncthreads();
#endif
  }

  /// Shares out the calls `visit(0)` to `visit(count - 1)`, and waits for them.
  template <class Visit>
  SHOAL_INLINE void each(i64 count, Visit visit) const {
    for (i64 k = member; k < count; k += size) {
      visit(k);
    }
    sync();
  }
};

/// Adds 1 to a count that other items share. Counts are exact, so their order does not matter.
// NOLINTNEXTLINE(readability-non-const-parameter)
SHOAL_INLINE void count_one(double* count) {
#if defined(__CUDACC__)
  atomicAdd(count, 1.0);
#else
  *count += 1;
#endif
}

/// All items of a launch, one after the other. Where lanes count, R gives them.
template <class Operation, class R>
void operate_in_turn(const Launch& shared, const void* bytes) {
  // Copies show the compiler that no store changes them.
  const Launch launch = shared;
  const auto settings = *static_cast<const typename Operation::Settings*>(bytes);
  constexpr Shape shape = Operation::kind.shape;
  for (i64 item = 0; item < launch.items;
       item += shape == Shape::items || shape == Shape::teams ? 1 : LaneTraits<R>::count) {
    if constexpr (shape == Shape::items) {
      Operation::run(launch, settings, item);
    } else if constexpr (shape != Shape::teams) {
      Operation::template run<R>(launch, settings, item);
    } else {
      Operation::template run<R>(launch, settings, Team{item, 0, 1, launch.scratch});
    }
  }
}

SHOAL_SHARED i64 divide_up(i64 count, i64 size) {
  return (count + size - 1) / size;
}

/// The place of a column's trajectory among the results.
SHOAL_INLINE i64 place_of(const Columns<double>& column) {
  return static_cast<i64>(column[place_row]);
}

/// Its status, where one that has arrived counts as ok.
SHOAL_INLINE int status_of(const Columns<double>& column) {
  const auto status = static_cast<int>(column[status_row]);
  return status == arrived ? ok : status;
}

} // namespace shoal::kernel
