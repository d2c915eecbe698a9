// Moves the trajectories that go on to the front of a tile, so that vectors and warps stay full.
// Only misplaced columns move: the k-th hole in front trades places with the k-th stray behind.
#pragma once

#include "kernels/operation.hpp"

namespace shoal::kernel {

/// A set of statuses has a bit for each.
SHOAL_SHARED u64 status_bit(int status) {
  return u64{1} << status;
}

SHOAL_SHARED bool is_in(u64 statuses, double status) {
  return status >= 0 && (statuses >> static_cast<int>(status) & 1) != 0;
}

/// What the three steps share. They concern the first `count` columns of the launch.
struct Compaction {
  u64 statuses; ///< Of the columns that go on.
  i64* ranks;   ///< How many of those lie before each column, and before the end.
  i64* pairs;   ///< A hole and its stray, one pair after the other.
  IdleRows idle;
};

/// A prefix sum, as one item. A GPU takes Thrust's where it can.
struct RankColumns {
  static constexpr OperationKind kind{"RankColumns", "kernels/tile/compaction.hpp", Shape::items};
  using Settings = Compaction;

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 /*item*/) {
    i64 rank = settings.ranks[0] = 0;
    for (i64 column = 0; column < launch.count; ++column) {
      settings.ranks[column + 1] = rank += is_in(settings.statuses, launch.rows[column]) ? 1 : 0;
    }
  }
};

/// An item for each column. It also tells the host how many go on.
struct PairColumns {
  static constexpr OperationKind kind{"PairColumns", "kernels/tile/compaction.hpp", Shape::items};
  using Settings = Compaction;

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 column) {
    const i64* ranks = settings.ranks;
    const i64 total = ranks[launch.count];
    const bool goes_on = ranks[column + 1] > ranks[column];
    if (column == 0) {
      launch.notes->count = total;
    }
    if (goes_on != (column < total)) {
      settings
          .pairs[goes_on ? 2 * (ranks[column] - ranks[total]) + 1 : 2 * (column - ranks[column])] =
          column;
    }
  }
};

/// A team for each row that is not idle.
struct SwapColumns {
  static constexpr OperationKind kind{"SwapColumns", "kernels/tile/compaction.hpp", Shape::teams};
  using Settings = Compaction;

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, const Team& team) {
    const i64 total = settings.ranks[launch.count];
    const i64 number = team.item + (team.item < settings.idle.first ? 0 : settings.idle.count);
    double* row = launch.rows + number * launch.stride;
    for (i64 k = team.member, holes = total - settings.ranks[total]; k < holes; k += team.size) {
      const i64 hole = settings.pairs[2 * k];
      const i64 stray = settings.pairs[2 * k + 1];
      const double held = row[hole];
      row[hole] = row[stray];
      row[stray] = held;
    }
  }
};

/// Puts columns back at their places, with a team for each row that is not idle. That of the
/// places themselves has to go last, in a launch of its own.
struct ReturnColumns {
  static constexpr OperationKind kind{"ReturnColumns", "kernels/tile/compaction.hpp", Shape::teams};

  struct Settings {
    IdleRows idle;
    bool is_last;
  };

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, const Team& team) {
    const i64 number = team.item + (team.item < settings.idle.first ? 0 : settings.idle.count);
    double* row = launch.rows + number * launch.stride;
    double* places = launch.rows + place_row * launch.stride;
    if (settings.is_last) {
      team.each(launch.count, [&](i64 k) SHOAL_LAMBDA { places[k] = static_cast<double>(k); });
    } else if (number != place_row) {
      team.each(launch.count,
                [&](i64 k) SHOAL_LAMBDA { team.scratch[static_cast<i64>(places[k])] = row[k]; });
      team.each(launch.count, [&](i64 k) SHOAL_LAMBDA { row[k] = team.scratch[k]; });
    }
  }
};

/// Adds up a value for each column. Each item takes an even share of the
/// columns, and the host adds those. The order is not fixed, so only whole numbers may reach a
/// result.
struct SumColumns {
  static constexpr OperationKind kind{"SumColumns", "kernels/tile/compaction.hpp", Shape::items};

  struct Settings {
    const double* values;
    double* sums;
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    double sum = 0;
    for (i64 column = item; column < launch.count; column += launch.items) {
      sum += settings.values[column];
    }
    settings.sums[item] = sum;
  }
};

} // namespace shoal::kernel
