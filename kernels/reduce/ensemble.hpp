// The statistics of `ensemble`. A series is one variable at one sample time, over a cell's paths.
#pragma once

#include "kernels/observers/samples.hpp"
#include "kernels/reduce/groups.hpp"
#include "kernels/reduce/tally.hpp"

namespace shoal::kernel {

struct EnsembleShape {
  Distribution distribution;
  int variables;
  i64 samples;
  i64 waves; ///< The Periodogram's sums for all variables.
  i64 cloud; ///< The last states of this many paths of a cell are kept.

  [[nodiscard]] SHOAL_SHARED i64 series() const { return samples * variables; }
  /// For each sample and pair of variables: the sum of their products, and of those squared.
  [[nodiscard]] SHOAL_SHARED i64 products() const { return series() * (variables - 1); }
  [[nodiscard]] SHOAL_SHARED i64 product(i64 sample, int i, int j) const {
    return sample * variables * (variables - 1) + i * (i - 1) + 2 * j;
  }
};

/// A team for each cell and series of the window. Its few paths plan the distribution.
struct PlanSeries {
  static constexpr OperationKind kind{"PlanSeries", "kernels/reduce/ensemble.hpp", Shape::teams};

  struct Settings {
    EnsembleShape shape;
    Samples::Settings window;
    i64 paths;
    double margin;
    const double* floors;     ///< Of each variable,
    const double* are_counts; ///< and whether it holds whole numbers.
    double* plans;            ///< By cell and series.
  };

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, const Team& team) {
    const int n = settings.shape.variables;
    const i64 in_window = i64{settings.window.last - settings.window.first} * n;
    const i64 cell = team.item / in_window;
    const i64 series = i64{settings.window.first} * n + team.item % in_window;
    const i64 row = Samples::Rows{n}.sample(-settings.window.origin) + series;
    const Ascending values(team, launch.rows + row * launch.stride + cell * settings.paths,
                           settings.paths);
    if (team.leads()) {
      const Distribution& distribution = settings.shape.distribution;
      double* plan =
          settings.plans + (cell * settings.shape.series() + series) * Distribution::plan_size;
      distribution.make_plan(values, settings.margin, settings.floors[series % n], plan);
      if (settings.are_counts[series % n] != 0) {
        distribution.fit_to_counts(plan);
      }
    }
  }
};

/// What the groups of a tile have added up.
struct GroupSums {
  double* powers;   ///< By group and series.
  double* products; ///< These three are by group.
  double* waves;
  Failed* failed;
  double* counts; ///< By cell and series. They start as zeros.
};

/// An item for each group and series of the window.
struct AddSeries {
  static constexpr OperationKind kind{"AddSeries", "kernels/reduce/ensemble.hpp", Shape::vectors};

  struct Settings {
    EnsembleShape shape;
    Samples::Settings window;
    Groups groups;
    const double* plans;
    GroupSums sums;
  };

  struct Item {
    i64 group;
    i64 series;
    i64 count;
    Tally tally;
  };

  SHOAL_INLINE static Item find(const Launch& launch, const Settings& settings, i64 item) {
    const EnsembleShape& shape = settings.shape;
    const int n = shape.variables;
    const i64 in_window = i64{settings.window.last - settings.window.first} * n;
    const i64 number = item / in_window;
    const Groups::Group group = settings.groups[number];
    const i64 series = i64{settings.window.first} * n + item % in_window;
    const i64 row = Samples::Rows{n}.sample(-settings.window.origin) + series;
    const i64 of_cell = group.cell * shape.series() + series;
    return {number,
            series,
            group.count,
            {settings.plans + of_cell * Distribution::plan_size,
             launch.rows + row * launch.stride + group.first_place,
             settings.sums.powers + (number * shape.series() + series) * Distribution::power_size,
             settings.sums.counts + of_cell * shape.distribution.count_size()}};
  }

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 first) {
    constexpr int lanes = LaneTraits<R>::count;
    Item items[lanes];
    Tally tallies[lanes];
    for (int i = 0; i < lanes; ++i) { // Spare lanes repeat the last item.
      items[i] = find(launch, settings, smaller(first + i, launch.items - 1));
      tallies[i] = items[i].tally;
    }
    const bool is_one_group = items[0].group == items[lanes - 1].group;
    if (is_one_group) {
      sum_powers<R>(tallies, items[0].count);
    }
    for (int i = 0; i < lanes && first + i < launch.items; ++i) {
      if (!is_one_group) {
        sum_powers<double>(tallies + i, items[i].count);
      }
      count_values<R>(settings.shape.distribution, tallies[i], items[i].count);
      sum_products(launch, settings, items[i]);
    }
  }

  SHOAL_INLINE static void sum_products(const Launch& launch, const Settings& settings,
                                        const Item& item) {
    const EnsembleShape& shape = settings.shape;
    const int n = shape.variables;
    const double* plan = item.tally.plan;
    const double* values = item.tally.values;
    const auto i = static_cast<int>(item.series % n);
    for (int j = 0; j < i; ++j) {
      const double* others = values - (i - j) * launch.stride;
      const double x = plan[Distribution::centre];
      const double y = (plan - (i - j) * Distribution::plan_size)[Distribution::centre];
      double sum = 0;
      double squares = 0;
      for (i64 k = 0; k < item.count; ++k) {
        const double product = is_finite(values[k]) ? (values[k] - x) * (others[k] - y) : 0;
        sum += product;
        squares += product * product;
      }
      double* sums = settings.sums.products + item.group * shape.products() +
                     shape.product(item.series / n, i, j);
      sums[0] = sum;
      sums[1] = squares;
    }
  }
};

/// An item for each group, once its paths have ended.
struct KeepEnds {
  static constexpr OperationKind kind{"KeepEnds", "kernels/reduce/ensemble.hpp", Shape::items};

  struct Settings {
    EnsembleShape shape;
    Groups groups;
    i64 last_row; ///< Of the last sample's first variable.
    Failed* failed;
    double* cloud; ///< By cell, path and variable, from the tile's first path on.
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const Groups::Group group = settings.groups[item];
    const int n = settings.shape.variables;
    Failed failed;
    for (i64 k = 0; k < group.count; ++k) {
      const Columns<double> column(launch, group.first_place + k);
      failed.add_path(status_of(column));
      const i64 path = group.first_path + k;
      const i64 point = group.cell * settings.shape.cloud + path - settings.groups.first_path;
      for (int i = 0; i < n && path < settings.shape.cloud; ++i) {
        settings.cloud[point * n + i] = column[settings.last_row + i];
      }
    }
    settings.failed[item] = failed;
  }
};

/// What cells have added up. All start as zeros.
struct CellSums {
  double* sums; ///< The Distribution's, by cell and series.
  double* products;
  double* waves;
  Failed* failed;
};

/// An item for each cell and sample. It adds the groups to the cell, in their order.
struct MergeGroups {
  static constexpr OperationKind kind{"MergeGroups", "kernels/reduce/ensemble.hpp", Shape::items};

  struct Settings {
    EnsembleShape shape;
    i64 groups; ///< Of each cell.
    GroupSums from;
    CellSums to;
  };

  SHOAL_INLINE static void add(const double* from, double* to, i64 first, i64 end) {
    i64 k = first;
    for (; k + 2 <= end; k += 2) { // A host takes a pair with one instruction.
      const double pair[] = {to[k] + from[k], to[k + 1] + from[k + 1]};
      to[k] = pair[0];
      to[k + 1] = pair[1];
    }
    if (k < end) {
      to[k] += from[k];
    }
  }

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& settings, i64 item) {
    const auto& [shape, groups, from, to] = settings;
    const i64 cell = item / shape.samples;
    const i64 sample = item % shape.samples;
    const int n = shape.variables;
    const int counts = shape.distribution.count_size();
    double* sums = to.sums + item * n * shape.distribution.sums_size();
    for (int i = 0; i < n; ++i) {
      add(from.counts + (item * n + i) * counts,
          sums + i * shape.distribution.sums_size() + Distribution::power_size, 0, counts);
    }
    for (i64 group = cell * groups; group < (cell + 1) * groups; ++group) {
      for (int i = 0; i < n; ++i) {
        Distribution::merge_powers(from.powers + (group * shape.series() + sample * n + i) *
                                                     Distribution::power_size,
                                   sums + i * shape.distribution.sums_size());
      }
      add(from.products + group * shape.products(), to.products + cell * shape.products(),
          shape.product(sample, 0, 0), shape.product(sample + 1, 0, 0));
      // Each sample takes a share of the frequencies too.
      add(from.waves + group * shape.waves, to.waves + cell * shape.waves,
          shape.waves * sample / shape.samples, shape.waves * (sample + 1) / shape.samples);
      if (sample == 0) {
        to.failed[cell].add(from.failed[group]);
      }
    }
  }
};

/// An item for each cell and sample. It writes the datasets.
struct CloseSeries {
  static constexpr OperationKind kind{"CloseSeries", "kernels/reduce/ensemble.hpp", Shape::items};

  struct Settings {
    EnsembleShape shape;
    const double* plans;
    const double* are_counts;
    CellSums cells;
    Estimates mean, variance, skewness, kurtosis, covariance;
    double *status, *failed, *count, *histogram, *edges, *quantiles;
  };

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& out, i64 item) {
    const EnsembleShape& shape = out.shape;
    const Distribution& distribution = shape.distribution;
    const i64 cell = item / shape.samples;
    const int n = shape.variables;
    const double count = out.count[item] = out.cells.sums[item * n * distribution.sums_size()];
    if (item % shape.samples == 0) {
      out.status[cell] = out.cells.failed[cell].first_cause;
      out.failed[cell] = out.cells.failed[cell].count;
    }
    const auto offset = [&](i64 series) SHOAL_LAMBDA {
      return out.mean.values[series] -
             out.plans[series * Distribution::plan_size + Distribution::centre];
    };
    for (int i = 0; i < n; ++i) {
      const i64 series = item * n + i;
      const double* plan = out.plans + series * Distribution::plan_size;
      const double* sums = out.cells.sums + series * distribution.sums_size();
      const Moments moments = Distribution::moments(plan, sums);
      out.mean.put(series, moments.mean);
      out.variance.put(series, moments.variance);
      out.skewness.put(series, moments.skewness);
      out.kurtosis.put(series, moments.kurtosis);
      out.covariance.put(series * n + i, moments.variance);
      const bool is_count = out.are_counts[i] != 0;
      distribution.histogram(plan, sums, out.histogram + series * distribution.bins,
                             out.edges + series * (distribution.bins + 1), is_count ? 0.5 : 0);
      for (int k = 0; k < quantile_count; ++k) {
        const double quantile = distribution.quantile(plan, sums, quantile_level(k));
        // A knot counts the values up to it, so the rank is reached at the next whole number.
        out.quantiles[series * quantile_count + k] = is_count ? ceil(quantile) + 0.0 : quantile;
      }
      for (int j = 0; j < i; ++j) {
        const double* products = out.cells.products + cell * shape.products() +
                                 shape.product(item % shape.samples, i, j);
        const double mean = products[0] / count;
        const Estimate covariance{(mean - offset(series) * offset(item * n + j)) * count /
                                      (count - 1),
                                  sqrt(max(products[1] / count - mean * mean, 0.0) / (count - 1))};
        out.covariance.put(series * n + j, covariance);
        out.covariance.put((item * n + j) * n + i, covariance);
      }
    }
  }
};

} // namespace shoal::kernel
