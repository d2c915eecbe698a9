// The slope of one series over the paths of a noisy cell, with its errors.
#pragma once

#include "kernels/observers/noisy_lyapunov.hpp"
#include "kernels/operation.hpp"

namespace shoal::kernel {

/// Welford's running mean and variance.
struct RunningMean {
  double count = 0;
  double mean = 0;
  double squares = 0;

  SHOAL_INLINE void add(double value) {
    const double deviation = value - mean;
    count += 1;
    mean += deviation / count;
    squares += deviation * (value - mean);
  }
  [[nodiscard]] SHOAL_INLINE double variance() const {
    return count > 1 ? squares / (count - 1) : 0;
  }
  [[nodiscard]] SHOAL_INLINE double error() const {
    return count > 1 ? sqrt(variance() / count) : 0;
  }
};

/// The paths of a cell, which lie side by side, after a run.
struct NoisyCell {
  const Launch& launch;
  NoisyRows rows;
  i64 first;
  i64 paths;
  bool is_map;
  bool counts_absorbed = false; ///< Whether the statistics are of those paths, or of the others.

  [[nodiscard]] SHOAL_INLINE Columns<double> path(i64 p) const { return {launch, first + p}; }
  /// What all paths share.
  [[nodiscard]] SHOAL_INLINE double operator[](NoisyRows::Value value) const {
    return path(0)[rows.of(value)];
  }
  SHOAL_CALLED void set(NoisyRows::Value value, double to) const {
    for (i64 p = 0; p < paths; ++p) {
      path(p)[rows.of(value)] = to;
    }
  }

  [[nodiscard]] SHOAL_INLINE double steps_to(int mark) const {
    return steps_to_mark<double>((*this)[NoisyRows::transient], (*this)[NoisyRows::observed], mark);
  }
  [[nodiscard]] SHOAL_INLINE double duration() const {
    return (*this)[NoisyRows::observed] * (*this)[NoisyRows::step];
  }
  [[nodiscard]] SHOAL_INLINE double end() const {
    return steps_to(NoisyRows::blocks) * (*this)[NoisyRows::step] + (*this)[NoisyRows::origin];
  }

  [[nodiscard]] SHOAL_INLINE bool has_arrived(i64 p) const {
    return path(p)[status_row] == arrived;
  }
  [[nodiscard]] SHOAL_INLINE bool is_absorbed(i64 p, int which = NoisyRows::fine) const {
    return path(p)[rows.absorbed(which)] != 0;
  }
  [[nodiscard]] SHOAL_INLINE bool counts(i64 p) const {
    return has_arrived(p) && is_absorbed(p) == counts_absorbed;
  }
  /// Of the paths that count, those that have this row set.
  [[nodiscard]] SHOAL_CALLED i64 count_with(NoisyRows::Value value) const {
    i64 count = 0;
    for (i64 p = 0; p < paths; ++p) {
      count += counts(p) && path(p)[rows.of(value)] != 0 ? 1 : 0;
    }
    return count;
  }

  /// Between two marks. The coarse path has taken only whole pairs of steps.
  [[nodiscard]] SHOAL_CALLED double slope(i64 p, int which, int q, int from, int to) const {
    const double pace = which == NoisyRows::fine ? 1 : 2;
    const double steps = pace * (floor(steps_to(to) / pace) - floor(steps_to(from) / pace));
    return (path(p)[rows.noted(which, to, q)] - path(p)[rows.noted(which, from, q)]) /
           (steps * (*this)[NoisyRows::step]);
  }
};

struct NoisyEstimate {
  double value = 0;
  double scatter = 0;    ///< Its standard error.
  double resolution = 0; ///< 1/T. A lower rate changes a length by less than a factor e in the run.
  double gap = 0;        ///< The coarse paths' value less the fine ones',
  double gap_error = 0;  ///< and its standard error.
  double trend = 0;      ///< From the first half of the run to the second, if that is significant.
  double spread = 0;     ///< The deviation between the paths, if chance does not explain it.
  bool feels_noise = true; ///< False if several paths have the very same value.

  /// `factor` is the ratio of the step's bias to the gap.
  [[nodiscard]] SHOAL_INLINE double error(double factor) const {
    const double bias = factor * larger(abs(gap), gap_error);
    return sqrt(scatter * scatter + resolution * resolution + bias * bias);
  }
  [[nodiscard]] SHOAL_INLINE double known_bias(double factor) const {
    return abs(gap) > 2.5 * gap_error + resolution ? factor * abs(gap) : 0;
  }
  /// The part of the error that a longer run lessens.
  [[nodiscard]] SHOAL_INLINE double random_error(double factor) const {
    const double bias = factor * gap_error;
    return sqrt(scatter * scatter + resolution * resolution + bias * bias);
  }
};

/// The difference between the halves of a series, if it exceeds five of its errors. Their variance
/// comes from successive differences, which a trend hardly enters.
SHOAL_CALLED double significant_trend(const double* blocks) {
  constexpr int count = NoisyRows::blocks;
  double difference = 0;
  double variance = 0;
  for (int b = 0; b < count; ++b) {
    difference += (b < count / 2 ? -2.0 : 2.0) * blocks[b] / count;
    const double rise = b > 0 ? blocks[b] - blocks[b - 1] : 0;
    variance += rise * rise / (2 * (count - 1));
  }
  return abs(difference) > 5 * sqrt(4 * variance / count) ? abs(difference) : 0;
}

/// The standard error is the larger of that over the paths and that over the blocks of time. The
/// second is all there is for one path, or for paths that no noise tells apart.
SHOAL_CALLED NoisyEstimate estimate_series(const NoisyCell& cell, int q) {
  constexpr int blocks = NoisyRows::blocks;
  RunningMean over_paths;
  RunningMean within_paths;
  RunningMean gaps;
  double block_means[blocks] = {};
  double vanished = 0;
  for (i64 p = 0; p < cell.paths; ++p) {
    if (!cell.counts(p)) {
      continue;
    }
    const double slope = cell.slope(p, NoisyRows::fine, q, 0, blocks);
    if (!is_finite(slope)) {
      vanished += 1;
      continue;
    }
    over_paths.add(slope);
    RunningMean own;
    for (int b = 0; b < blocks; ++b) {
      const double part = cell.slope(p, NoisyRows::fine, q, b, b + 1);
      own.add(part);
      block_means[b] += (part - block_means[b]) / over_paths.count;
    }
    within_paths.add(own.variance() / blocks);
    if (!cell.is_map && cell.is_absorbed(p, NoisyRows::coarse) == cell.counts_absorbed) {
      if (const double gap = cell.slope(p, NoisyRows::coarse, q, 0, blocks) - slope;
          is_finite(gap)) {
        gaps.add(gap);
      }
    }
  }
  if (vanished > 0) {
    return {.value = -infinity<double>(), .spread = over_paths.count > 0 ? infinity<double>() : 0};
  }
  RunningMean over_time;
  for (const double mean : block_means) {
    over_time.add(mean);
  }
  NoisyEstimate estimate{over_paths.mean, larger(over_paths.error(), over_time.error()),
                         1 / cell.duration(), gaps.mean};
  if (!cell.is_map) {
    const bool are_independent = gaps.count >= 4 && over_paths.error() > estimate.scatter / 8;
    estimate.gap_error = gaps.count == 0   ? infinity<double>()
                         : are_independent ? gaps.error()
                                           : sqrt(2.0) * estimate.scatter;
  }
  estimate.feels_noise = over_paths.count < 2 || over_paths.squares > 0;
  estimate.trend = significant_trend(block_means);
  // An analysis of variance. Chance exceeds this F ratio less than once in a thousand times.
  const double most = 1 + 14 / sqrt(larger(over_paths.count - 1, 1.0));
  estimate.spread =
      over_paths.variance() > most * within_paths.mean ? sqrt(over_paths.variance()) : 0;
  return estimate;
}

} // namespace shoal::kernel
