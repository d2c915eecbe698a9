// The statistics of `passage`, from each path's outcome and time.
#pragma once

#include "kernels/reduce/groups.hpp"
#include "kernels/reduce/tally.hpp"

namespace shoal::kernel {

/// The sums of a cell, which start as zeros: the paths that met each condition, those that ended
/// before each time of the survival curve or after all, and the Distribution's plan and sums.
struct PassageShape {
  /// The times of this many paths of a cell place the bins, and are summed as one group. If the
  /// cell has no more, they give exact quantiles.
  static constexpr i64 pilot = 65'536;
  static constexpr i64 group = 1024;

  Distribution distribution;
  i64 conditions;
  i64 times;
  i64 paths; ///< Of a whole cell.

  [[nodiscard]] SHOAL_SHARED i64 ended() const { return conditions; }
  [[nodiscard]] SHOAL_SHARED i64 plan() const { return ended() + times + 1; }
  [[nodiscard]] SHOAL_SHARED i64 sums() const { return plan() + Distribution::plan_size; }
  [[nodiscard]] SHOAL_SHARED i64 size() const { return sums() + distribution.sums_size(); }
};

/// What the operations share.
struct Endings {
  PassageShape shape;
  Groups groups;
  const double* survival_times;
  const double* outcomes; ///< These two are by place. A censored path has the horizon as its time,
  const double* times;    ///< and one that failed has NaN.
  double* cells;          ///< The sums, by cell.
  Failed* failed;         ///< These two are by group.
  double* powers;
  double* quantiles; ///< By cell.
};

/// An item for each group.
struct CountEndings {
  static constexpr OperationKind kind{"CountEndings", "kernels/reduce/passage.hpp", Shape::items};
  using Settings = Endings;

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& own, i64 item) {
    const Groups::Group group = own.groups[item];
    double* sums = own.cells + group.cell * own.shape.size();
    Failed failed;
    for (i64 place = group.first_place; place < group.first_place + group.count; ++place) {
      failed.add_path(own.outcomes[place]);
      if (own.outcomes[place] >= first_outcome) {
        count_one(sums + static_cast<int>(own.outcomes[place]) - first_outcome);
        count_one(sums + own.shape.ended() +
                  count_below(own.survival_times, own.shape.times, own.times[place]));
      }
    }
    own.failed[item] = failed;
  }
};

/// A team for each cell, which takes the times of its pilot.
struct PlanTimes {
  static constexpr OperationKind kind{"PlanTimes", "kernels/reduce/passage.hpp", Shape::teams};
  using Settings = Endings;

  template <class R>
  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& own, const Team& team) {
    const PassageShape& shape = own.shape;
    const i64 count = smaller(shape.paths, i64{PassageShape::pilot});
    const double* times = own.times + team.item * own.groups.paths;
    const Ascending sorted(team, times, count);
    if (!team.leads()) {
      return;
    }
    double* cell = own.cells + team.item * shape.size();
    shape.distribution.make_plan(sorted, 1e-9, 0, cell + shape.plan());
    add_values(shape.distribution,
               {cell + shape.plan(), times, cell + shape.sums(),
                cell + shape.sums() + Distribution::power_size},
               count);
    for (int k = 0; k < quantile_count; ++k) {
      const double rank = quantile_level(k) * static_cast<double>(sorted.size() - 1);
      const double above = sorted[static_cast<i64>(-floor(-rank))];
      const double below = sorted[static_cast<i64>(rank)];
      own.quantiles[team.item * quantile_count + k] =
          sorted.sorted.count > 0 && above < shape.distribution.ceiling
              ? below + (above - below) * (rank - floor(rank))
              : not_a_number<double>();
    }
  }
};

/// An item for each group. Those beyond the pilot are summed, once their cell has its plan.
struct AddTimes {
  static constexpr OperationKind kind{"AddTimes", "kernels/reduce/passage.hpp", Shape::items};
  using Settings = Endings;

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& own, i64 item) {
    const Groups::Group group = own.groups[item];
    double* cell = own.cells + group.cell * own.shape.size();
    add_values(own.shape.distribution,
               {cell + own.shape.plan(), own.times + group.first_place,
                own.powers + item * Distribution::power_size,
                cell + own.shape.sums() + Distribution::power_size},
               group.first_path < PassageShape::pilot ? 0 : group.count);
  }
};

/// An item for each cell. It adds the groups in their order, and writes the datasets.
struct ClosePassages {
  static constexpr OperationKind kind{"ClosePassages", "kernels/reduce/passage.hpp", Shape::items};

  struct Settings {
    Endings endings;
    bool is_noisy;
    Estimates mean, deviation, probability;
    double *status, *failed, *kind, *censored, *survival, *histogram, *edges;
  };

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& out, i64 cell) {
    const Endings& own = out.endings;
    const PassageShape& shape = own.shape;
    const double* met = own.cells + cell * shape.size();
    const double* plan = met + shape.plan();
    double* sums = own.cells + cell * shape.size() + shape.sums();
    Failed failed;
    for (i64 k = cell * own.groups.per_cell(); k < (cell + 1) * own.groups.per_cell(); ++k) {
      failed.add(own.failed[k]);
      Distribution::merge_powers(own.powers + k * Distribution::power_size, sums);
    }
    out.status[cell] = failed.first_cause;
    out.failed[cell] = failed.count;

    const double count = sums[0];
    Moments moments = Distribution::moments(plan, sums);
    if (!out.is_noisy && count > 0) {
      moments.mean.error = 0;
      moments.variance = {0, 0};
    }
    const double deviation = sqrt(moments.variance.value);
    out.mean.put(cell, moments.mean);
    out.deviation.put(cell,
                      {deviation, deviation == 0 ? 0 : moments.variance.error / (2 * deviation)});
    double going = count;
    for (i64 c = 0; c < shape.conditions; ++c) {
      going -= met[c];
      out.probability.put(cell * shape.conditions + c,
                          {met[c] / count, sqrt(met[c] * (1 - met[c] / count)) / count});
    }
    out.censored[cell] = going / count;
    out.kind[cell] = going > 0 ? 1 : 0;
    going = count;
    for (i64 k = 0; k < shape.times; ++k) {
      going -= met[shape.ended() + k];
      out.survival[cell * shape.times + k] = going / count;
    }
    const Distribution& distribution = shape.distribution;
    distribution.histogram(plan, sums, out.histogram + cell * distribution.bins,
                           out.edges + cell * (distribution.bins + 1));
    for (int k = 0; k < quantile_count && shape.paths > PassageShape::pilot; ++k) {
      own.quantiles[cell * quantile_count + k] =
          distribution.quantile(plan, sums, quantile_level(k));
    }
  }
};

} // namespace shoal::kernel
