// One round of `passage --rare`: adds up the paths that have ended, and renews the ensemble.
#pragma once

#include "kernels/observers/passage.hpp"
#include "kernels/random/philox.hpp"
#include "kernels/reduce/resampling.hpp"

namespace shoal::kernel {

/// What one repeat adds up. Flux and exposure have one place for each quarter of the window.
struct RarePlaces {
  enum Place {
    surviving,
    time_sum,
    square_sum,
    cause,
    failures,
    flux,
    exposure = flux + 4,
    by_condition = exposure + 4
  };
  int conditions;
  int times; ///< Of the survival curve.

  SHOAL_SHARED static int within_horizon(int c) { return by_condition + 2 * c; }
  SHOAL_SHARED static int late_flux(int c) { return by_condition + 2 * c + 1; }
  [[nodiscard]] SHOAL_SHARED int ended_by(i64 sample) const {
    return within_horizon(conditions) + static_cast<int>(sample);
  }
  [[nodiscard]] SHOAL_SHARED int size() const { return ended_by(times + 1); }
};

/// A team for each repeat.
struct Renew {
  static constexpr OperationKind kind{"Renew", "kernels/reduce/rare.hpp", Shape::teams};

  struct Rows {
    int variables;
    [[nodiscard]] SHOAL_SHARED int weight() const { return Passage::Rows{variables}.count(); }
    /// Larger where a path is closer to a condition,
    [[nodiscard]] SHOAL_SHARED int progress() const { return weight() + 1; }
    /// and the user's own coordinate, which may run either way.
    [[nodiscard]] SHOAL_SHARED int coordinate() const { return weight() + 2; }
    [[nodiscard]] SHOAL_SHARED int count() const { return weight() + 3; }
  };

  struct Settings {
    Rows rows;
    RarePlaces places;
    bool has_coordinate;
    i64 paths; ///< Of each repeat.
    i64 repeats;
    i64 first_repeat; ///< Counted through all cells.
    i64 round;
    i64 quarter;
    double interval;
    double transient;
    double horizon;
    const double* survival_times;
    double* sums; ///< By repeat.
  };

  SHOAL_SHARED static i64 room(i64 paths) { return room_to_resample(paths) + 3 * paths; }

  /// Leaves no weight on the paths that have ended.
  SHOAL_CALLED static void account(double* rows, i64 stride, const Settings& own, double* sums) {
    double surviving = 0;
    double& exposure = sums[RarePlaces::exposure + own.quarter];
    for (i64 k = 0; k < own.paths; ++k) {
      const Columns<double> path(rows + k, stride);
      const int status = status_of(path);
      const double weight = path[own.rows.weight()];
      if (status == ok || weight == 0) {
        surviving += weight;
        continue;
      }
      path[own.rows.weight()] = 0;
      if (is_failure(status)) {
        sums[RarePlaces::cause] =
            sums[RarePlaces::failures]++ == 0 ? status : sums[RarePlaces::cause];
        continue;
      }
      const double time = max(path[Passage::Rows{own.rows.variables}.time()] - own.transient, 0.0);
      sums[RarePlaces::time_sum] += weight * time;
      sums[RarePlaces::square_sum] += weight * time * time;
      sums[RarePlaces::flux + own.quarter] += weight;
      sums[RarePlaces::within_horizon(status - first_outcome)] += time <= own.horizon ? weight : 0;
      sums[RarePlaces::late_flux(status - first_outcome)] += own.quarter > 0 ? weight : 0;
      sums[own.places.ended_by(count_below(own.survival_times, own.places.times, time))] += weight;
      exposure += weight * own.interval / 2;
    }
    sums[RarePlaces::surviving] = surviving;
    exposure += surviving * own.interval;
  }

  /// Replaces the progress by the coordinate, with the sign that correlates with it.
  SHOAL_CALLED static void take_coordinate(const double* coordinate, const double* weights,
                                           i64 count, double* progress) {
    double sums[4] = {};
    for (i64 k = 0; k < count; ++k) {
      if (weights[k] > 0 && is_finite(coordinate[k])) {
        sums[0] += 1;
        sums[1] += coordinate[k];
        sums[2] += progress[k];
        sums[3] += coordinate[k] * progress[k];
      }
    }
    for (i64 k = 0; k < count; ++k) {
      progress[k] = sums[3] * sums[0] < sums[1] * sums[2] ? -coordinate[k] : coordinate[k];
    }
  }

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& own, const Team& team) {
    const auto row = [&](int index) SHOAL_LAMBDA {
      return launch.rows + index * launch.stride + team.item * own.paths;
    };
    double* weights = row(own.rows.weight());
    if (team.leads()) {
      account(row(0), launch.stride, own, own.sums + team.item * own.places.size());
      if (own.has_coordinate) {
        take_coordinate(row(own.rows.coordinate()), weights, own.paths, row(own.rows.progress()));
      }
    }
    Team::sync();

    // The key is the seed's complement, whose top bit no seed has, so no path shares these numbers.
    const auto repeat = static_cast<u64>(own.first_repeat + team.item);
    const auto uniform = [&](i64 bin) SHOAL_LAMBDA {
      const Words<u64> counter{{static_cast<u64>(bin + 1), static_cast<u64>(own.round),
                                repeat % own.repeats, repeat / own.repeats}};
      return static_cast<u32>(philox(counter, ~launch.seed).word[0]) * 0x1p-32;
    };
    auto* children = reinterpret_cast<Offspring*>(team.scratch + room_to_resample(own.paths));
    if (!resample(team, row(own.rows.progress()), weights, own.paths, uniform, team.scratch,
                  children)) {
      return;
    }
    double* parents = team.scratch + room_to_resample(own.paths) + 2 * own.paths;
    for (int i = 0; i < own.rows.variables; ++i) {
      double* x = row(state_row + i);
      team.each(own.paths, [&](i64 k) SHOAL_LAMBDA { parents[k] = x[children[k].parent]; });
      team.each(own.paths, [&](i64 k) SHOAL_LAMBDA {
        x[k] = parents[k];
        weights[k] = children[k].weight;
        row(status_row)[k] = ok;
      });
    }
  }
};

} // namespace shoal::kernel
