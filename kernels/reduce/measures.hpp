// From the totals of `measure`'s trajectories to its datasets. A cell has one or more runs, each of
// which has its paths in groups of a fixed size.
#pragma once

#include "kernels/math/basic.hpp"
#include "kernels/observers/measure_layout.hpp"
#include "kernels/operation.hpp"
#include "kernels/reduce/estimate.hpp"

namespace shoal::kernel {

/// The values of the dataset `caution`.
enum class Caution { none, drifting, on_threshold, underflow };

struct MeasureShape {
  MeasureRows rows;
  i64 runs;
  i64 paths;
  i64 group;          ///< The most paths in one.
  double least_drift; ///< As a share of the mean.
  double floor;       ///< See population_floor().
  /// Each quantity's Statistic, and then the time from the start of the first block to the end of
  /// each.
  const double* table;

  [[nodiscard]] SHOAL_SHARED i64 groups() const { return divide_up(paths, group); }
  /// Of the group with this number, among the paths of all runs.
  [[nodiscard]] SHOAL_SHARED i64 first_path(i64 number) const {
    return number / groups() * paths + number % groups() * group;
  }
  [[nodiscard]] SHOAL_INLINE Statistic statistic(i64 k) const {
    return static_cast<Statistic>(static_cast<int>(table[k]));
  }
  [[nodiscard]] SHOAL_INLINE double time_to(int block) const {
    return block < 0 ? 0 : table[rows.quantities + block];
  }
  [[nodiscard]] SHOAL_INLINE double time() const { return time_to(measure_blocks - 1); }

  /// The mean over blocks `first` to `last`, from the total at the end of each.
  template <class Totals>
  [[nodiscard]] SHOAL_INLINE double mean_of(Totals totals, int first, int last) const {
    return (totals(last) - (first > 0 ? totals(first - 1) : 0)) /
           (time_to(last) - time_to(first - 1));
  }

  /// The second half's mean less the first's.
  template <class Totals>
  [[nodiscard]] SHOAL_INLINE double drift_of(Totals totals) const {
    constexpr int half = measure_blocks / 2;
    return mean_of(totals, half, measure_blocks - 1) - mean_of(totals, 0, half - 1);
  }
};

/// A mean and the sum of squares about it, merged as by Chan, Golub and LeVeque, Am. Stat. 37
/// (1983) 242.
struct Scatter {
  double mean = 0;
  double squares = 0;

  SHOAL_INLINE void add(double count, const Scatter& later, double later_count) {
    const double gap = later.mean == mean ? 0 : later.mean - mean;
    const double share = later_count / (count + later_count);
    squares += later.squares + (count > 0 ? gap * gap * count * share : 0);
    mean = is_finite(mean) ? mean + gap * share : mean + later.mean;
  }

  [[nodiscard]] SHOAL_INLINE double error(double count) const {
    return sqrt(squares / (count * (count - 1)));
  }
};

/// Of one quantity, over some paths.
struct MeasureSums {
  Failed failed;
  double count = 0;
  Scatter value;
  Scatter drift;
  double lingered = 0;
  double underflowed = 0;
  double floor = 0; ///< A mean below this is as good as zero.
  double blocks[measure_blocks] = {};

  static constexpr int size = 10 + measure_blocks;

  SHOAL_INLINE void add(const MeasureSums& later) {
    failed.add(later.failed);
    if (later.count > 0) {
      value.add(count, later.value, later.count);
      drift.add(count, later.drift, later.count);
      count += later.count;
      lingered += later.lingered;
      underflowed += later.underflowed;
      floor = larger(later.floor, floor);
      SHOAL_UNROLL_ALWAYS
      for (int b = 0; b < measure_blocks; ++b) {
        blocks[b] += later.blocks[b];
      }
    }
  }
};
static_assert(sizeof(MeasureSums) == 8 * MeasureSums::size);

/// It has an item for each group and quantity. The paths of a group must have stayed in place.
struct SumMeasures {
  static constexpr OperationKind kind{"SumMeasures", "kernels/reduce/measures.hpp", Shape::items};

  struct Settings {
    MeasureShape shape;
    i64 first_group;
    MeasureSums* sums;
  };

  SHOAL_INLINE static MeasureSums of_path(const MeasureShape& shape, const Columns<double>& column,
                                          int k) {
    MeasureSums own;
    if (own.failed.add_path(status_of(column)); own.failed.count > 0) {
      return own;
    }
    const auto get = [&](int value) SHOAL_LAMBDA { return column[shape.rows.of(value, k)]; };
    const Statistic statistic = shape.statistic(k);
    double value = get(MeasureRows::total);
    own.floor = 1e-3 * get(MeasureRows::size);
    SHOAL_UNROLL_ALWAYS
    for (int b = 0; b < measure_blocks; ++b) {
      own.blocks[b] = get(MeasureRows::first_block + b);
    }
    if (is_average(statistic)) {
      value /= shape.time();
      own.drift.mean =
          shape.drift_of([&](int b) SHOAL_LAMBDA { return get(MeasureRows::first_block + b); });
    }
    if (statistic == Statistic::sd) {
      const double mean = get(MeasureRows::other) / shape.time();
      value = sqrt(max(value - mean * mean, 0.0));
      own.floor = larger(1e-3 * abs(get(MeasureRows::mark)), own.floor);
      own.floor *= own.floor;
    } else if (is_extreme(statistic)) {
      value = (statistic == Statistic::max ? -1 : 1) * smaller(get(MeasureRows::other), value);
      value = abs(value) < shape.floor ? 0 : value;
    } else if (statistic == Statistic::fraction) {
      value = min(max(value, 0.0), 1.0);
    }
    own.count = 1;
    own.value.mean = value;
    own.lingered = get(MeasureRows::lingered);
    own.underflowed = column[shape.rows.has_underflowed()];
    return own;
  }

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const MeasureShape& shape = settings.shape;
    const int quantities = shape.rows.quantities;
    const auto k = static_cast<int>(item % quantities);
    if (shape.paths == 1) {
      const Columns<double> column(launch, item / quantities);
      settings.sums[place_of(column) * quantities + k] = of_path(shape, column, k);
      return;
    }
    const i64 number = settings.first_group + item / quantities;
    const i64 skipped = shape.first_path(settings.first_group);
    MeasureSums sums;
    SHOAL_NO_UNROLL
    for (i64 path = shape.first_path(number); path < shape.first_path(number + 1); ++path) {
      sums.add(of_path(shape, {launch, path - skipped}, k));
    }
    settings.sums[item] = sums;
  }
};

/// It has an item for each cell.
struct CloseMeasures {
  static constexpr OperationKind kind{"CloseMeasures", "kernels/reduce/measures.hpp", Shape::items};

  struct Settings {
    MeasureShape shape;
    const MeasureSums* sums;
    double *status, *values, *drift, *scatter, *caution;
    double *errors, *failed; ///< These are null without noise,
    double* runs;            ///< and this with one run.
  };

  /// The deviation of the blocks' means from a straight line, in the half that starts with this
  /// one.
  SHOAL_CALLED static double scatter_of(const MeasureShape& shape, const double* totals,
                                        int first) {
    double n = 0, t = 0, m = 0, tt = 0, tm = 0, mm = 0;
    const auto total = [&](int b) SHOAL_LAMBDA { return totals[b]; };
    const double centre = shape.mean_of(total, first, first + measure_blocks / 2 - 1);
    SHOAL_NO_UNROLL
    for (int b = first; b < first + measure_blocks / 2; ++b) {
      if (shape.time_to(b) > shape.time_to(b - 1)) {
        const double time = (shape.time_to(b) + shape.time_to(b - 1)) / shape.time();
        const double mean = shape.mean_of(total, b, b) - centre;
        n += 1, t += time, m += mean, tt += time * time, tm += time * mean, mm += mean * mean;
      }
    }
    const double along = tm - t * m / n;
    return n < 4 ? infinity<double>()
                 : sqrt(larger(mm - m * m / n - along * along / (tt - t * t / n), 0.0) / (n - 2));
  }

  /// Whether all blocks of one half lie above all of the other, as they do by chance once in 6,435
  /// times.
  SHOAL_CALLED static bool are_halves_apart(const MeasureShape& shape, const double* totals) {
    double first_low = infinity<double>(), second_low = first_low, first_high = -first_low,
           second_high = -first_low;
    SHOAL_NO_UNROLL
    for (int b = 0; b < measure_blocks; ++b) {
      const double mean = shape.mean_of([&](int at) SHOAL_LAMBDA { return totals[at]; }, b, b);
      double& low = b < measure_blocks / 2 ? first_low : second_low;
      double& high = b < measure_blocks / 2 ? first_high : second_high;
      low = min(mean, low);
      high = max(mean, high);
    }
    return first_high < second_low || second_high < first_low;
  }

  /// How much the quantity would differ in another stretch of the same run. For a sum over time,
  /// that is the error from its blocks. For an extreme it is the gain after the first quarter, and
  /// for a final value the deviation of those of the blocks in the second half.
  SHOAL_CALLED static double sampling_error(const MeasureShape& shape, const MeasureSums& sums,
                                            Statistic statistic) {
    const auto total = [&](int b) SHOAL_LAMBDA { return sums.blocks[b] / sums.count; };
    if (is_extreme(statistic)) {
      return abs(total(measure_blocks / 4 - 1) - total(measure_blocks - 1));
    }
    Scatter scatter;
    double count = 0;
    SHOAL_NO_UNROLL
    for (int b = statistic == Statistic::final ? measure_blocks / 2 : 0; b < measure_blocks; ++b) {
      if (shape.time_to(b) > shape.time_to(b - 1)) {
        scatter.add(count++,
                    {statistic == Statistic::final ? total(b) : shape.mean_of(total, b, b)}, 1);
      }
    }
    const double error = scatter.error(count);
    // The blocks of a deviation hold squares, about the first value. Below its floor they are
    // noise.
    return statistic == Statistic::final ? error * sqrt(count)
           : statistic == Statistic::sd
               ? larger(smaller(error / (2 * sums.value.mean), sums.value.mean),
                        sqrt(shape.least_drift * sums.floor))
           : is_average(statistic) ? error
                                   : error * shape.time();
  }

  /// The halves differ by more than an oscillation, chaos or noise would make them. Their
  /// difference has half the deviation of one of 16 blocks, which the calmer half shows best.
  /// Student's t with 6 degrees of freedom passes 8 once in 5,000 times. Many paths are a second
  /// witness.
  SHOAL_INLINE static bool is_drifting(const MeasureShape& shape, const MeasureSums& sums) {
    const double drift = abs(sums.drift.mean);
    const double mean = abs(sums.blocks[measure_blocks - 1]) / sums.count / shape.time();
    if (!(drift > shape.least_drift * larger(mean, sums.floor))) {
      return false;
    }
    if (are_halves_apart(shape, sums.blocks)) {
      return true;
    }
    const double error = smaller(scatter_of(shape, sums.blocks, 0),
                                 scatter_of(shape, sums.blocks, measure_blocks / 2)) /
                         sums.count / 2;
    return sums.count < 16 ? drift > 8 * error
                           : drift > 3 * error && drift > 4.5 * sums.drift.error(sums.count);
  }

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& settings, i64 cell) {
    const MeasureShape& shape = settings.shape;
    const int quantities = shape.rows.quantities;
    bool is_defined = true;
    Failed failed;
    SHOAL_NO_UNROLL
    for (i64 item = 0; item < shape.runs * quantities; ++item) {
      const i64 run = cell * shape.runs + item / quantities;
      const MeasureSums* groups =
          settings.sums + run * shape.groups() * quantities + item % quantities;
      MeasureSums sums = groups[0];
      SHOAL_NO_UNROLL
      for (i64 group = 1; group < shape.groups(); ++group) {
        sums.add(groups[group * quantities]);
      }
      const double value = sums.count > 0 ? sums.value.mean : not_a_number<double>();
      if (settings.runs != nullptr) {
        settings.runs[cell * shape.runs * quantities + item] =
            sums.failed.count > 0 ? not_a_number<double>() : value;
      }
      if (item < quantities) {
        close(settings, sums, value, shape.statistic(item), cell * quantities + item);
        is_defined = is_defined && !is_nan(value);
        failed = sums.failed;
      }
    }
    settings.status[cell] = failed.count > 0 ? failed.first_cause
                            : is_defined     ? ok
                                             : not_a_number_status;
    if (settings.failed != nullptr) {
      settings.failed[cell] = failed.count;
    }
  }

  SHOAL_INLINE static void close(const Settings& settings, const MeasureSums& sums, double value,
                                 Statistic statistic, i64 at) {
    const bool has_drift = is_average(statistic) && !is_nan(value);
    const bool lingers = sums.lingered > 0.01 * sums.count * settings.shape.time();
    settings.values[at] = value;
    settings.drift[at] =
        has_drift && statistic != Statistic::sd ? sums.drift.mean : not_a_number<double>();
    settings.scatter[at] = is_nan(value) ? value : sampling_error(settings.shape, sums, statistic);
    settings.caution[at] =
        static_cast<int>(sums.underflowed > 0                             ? Caution::underflow
                         : lingers                                        ? Caution::on_threshold
                         : has_drift && is_drifting(settings.shape, sums) ? Caution::drifting
                                                                          : Caution::none);
    if (settings.errors != nullptr) {
      settings.errors[at] = sums.count > 1 ? sums.value.error(sums.count) : not_a_number<double>();
    }
  }
};

} // namespace shoal::kernel
