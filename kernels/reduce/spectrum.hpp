// Exponents, their errors and the regime, from the block means that the Lyapunov observer leaves.
#pragma once

#include "kernels/integrate/stiffness.hpp"
#include "kernels/observers/growth_records.hpp"
#include "kernels/operation.hpp"
#include "kernels/reduce/regime.hpp"

namespace shoal::kernel {

/// An item for each column, with `scratch_rows` of scratch.
struct ReadSpectra {
  static constexpr OperationKind kind{"ReadSpectra", "kernels/reduce/spectrum.hpp", Shape::items};
  static constexpr int blocks = LyapunovRows::blocks;
  static constexpr int width = 8; ///< Of a window. Neighbours overlap by half.
  static_assert((window_count + 1) * width / 2 + 1 == blocks);

  struct Settings {
    LyapunovRows rows;
    SpectrumOutputs out;
    bool is_map;
    StateSpace space;
    double duration;
    double zero;
    double rounding;       ///< Relative to the state.
    double weights[width]; ///< Hann's.
  };

  SHOAL_SHARED static int scratch_rows(int count) { return (2 + window_count) * count; }

  struct Reader {
    const Settings& settings;
    Columns<double> column;
    const Exponents& exponents;

    SHOAL_CALLED void means(int record, double* values) const {
      const LyapunovRows& rows = settings.rows;
      for (int block = 0; block < blocks; ++block) {
        values[block] = column[rows.sum(block, record)] / column[rows.sum(block, rows.weight())];
      }
    }

    SHOAL_CALLED void rises(const double* values, double* sums) const {
      for (int w = 0; w < window_count; ++w) {
        const double* first = values + w * width / 2;
        double sum = 0;
        for (int i = 0; i < width; ++i) {
          sum += settings.weights[i] * (first[i + 1] - first[i]);
        }
        sums[w] = sum;
      }
    }

    /// Averages the slope in overlapping Hann windows. Their smooth ends remove the error of order
    /// 1/T that a cycle's swings leave in a plain average, and their spread gives the error.
    SHOAL_CALLED void estimate(const double* lengths, const double* spans, int k) const {
      double slopes[window_count] = {};
      double value = lengths[blocks - 1] < 0 ? -infinity<double>() : not_a_number<double>();
      double error = 0;
      if (is_finite(lengths[blocks - 1])) {
        rises(lengths, slopes);
        for (int w = 0; w < window_count; ++w) {
          slopes[w] /= spans[w];
        }
        // Hann windows that overlap by half have the correlation rho = 1/6. With c = 2 rho (n -
        // 1)/n, the variance of the mean of n windows is (1 + c)/n times that of one, and their
        // sample variance is too small by the factor 1 - c/(n - 1).
        constexpr double neighbours = 2.0 * (window_count - 1) / window_count / 6;
        constexpr double inflation = (1 + neighbours) / (1 - neighbours / (window_count - 1));
        const Spread all = spread_of(slopes, window_count);
        const double scatter = all.deviation * sqrt(inflation / window_count);
        // A rate that changes a length by less than a factor e in the whole run is as good as zero.
        const double resolution = 1 / settings.duration;
        value = all.mean;
        error = sqrt(scatter * scatter + resolution * resolution);
      }
      for (; k > 0 && exponents[k - 1] < value; --k) {
        exponents[k] = exponents[k - 1];
        exponents.error(k) = exponents.error(k - 1);
        for (int w = 0; w < window_count; ++w) {
          exponents.window(k, w) = exponents.window(k - 1, w);
        }
      }
      exponents[k] = value;
      exponents.error(k) = error;
      for (int w = 0; w < window_count; ++w) {
        exponents.window(k, w) = slopes[w];
      }
    }

    /// False if the Jacobian was not finite somewhere along the way.
    [[nodiscard]] SHOAL_INLINE bool find_exponents() const {
      const LyapunovRows& rows = settings.rows;
      double lengths[blocks];
      double rest[blocks];
      double spans[window_count];
      means(rows.time(), lengths);
      rises(lengths, spans);
      means(rows.volume(), rest);
      for (int k = 0; k < rows.tangents; ++k) {
        means(k, lengths);
        estimate(lengths, spans, k);
        // Where a bound has pinned a variable, no volume is left.
        for (int block = is_finite(rest[blocks - 1]) ? 0 : blocks; block < blocks; ++block) {
          rest[block] -= lengths[block];
        }
      }
      if (rows.tangents < exponents.count) {
        estimate(rest, spans, rows.tangents);
      }
      bool are_numbers = true;
      for (int k = 0; k < exponents.count; ++k) {
        are_numbers = are_numbers && !is_nan(exponents[k]);
      }
      return are_numbers;
    }

    [[nodiscard]] SHOAL_INLINE double mean_step() const {
      return settings.duration /
             (column[settings.rows.tally()] * LyapunovRows::attempts_per_record);
    }

    SHOAL_INLINE void find_motion(const Launch& launch, Evidence& evidence) const {
      // The motion is a rate times a step. An adaptive step is taken as 0.1/|lambda_n|, a tenth of
      // the fastest time scale that the steps resolve.
      double fastest = 0;
      for (int k = 0; k < exponents.count; ++k) {
        const bool is_resolved =
            !takes_stiff_steps(launch, column) || -exponents[k] * mean_step() <= 1;
        fastest = is_finite(exponents[k]) && is_resolved ? abs(exponents[k]) : fastest;
      }
      const double step = launch.tolerance > 0 ? smaller(0.1 / fastest, launch.dt) : launch.dt;
      double motion[blocks];
      means(settings.rows.motion(), motion);
      for (int quarter = 0; quarter < 4; ++quarter) {
        double sum = 0;
        for (int block = 1; block <= blocks / 4; ++block) {
          sum += motion[quarter * (blocks / 4) + block] * step;
        }
        evidence.motion[quarter] = sum / int{blocks / 4};
      }
      evidence.last_motion = motion[blocks - 1] * step;
      double size = 0;
      for (int i = 0; i < settings.rows.variables; ++i) {
        const double value = abs(column[state_row + i]);
        size = larger((settings.space.angles >> i & 1) != 0 ? smaller(value, 1.0) : value, size);
      }
      evidence.rounding = size * settings.rounding;
    }
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const Columns<double> column(launch, item);
    const LyapunovRows& rows = settings.rows;
    const int count = settings.out.count;
    Evidence evidence{{{launch.scratch + item, launch.stride}, count, 0, count, 2 * count},
                      settings.is_map                 ? Dynamics::map
                      : column[rows.is_forced()] != 0 ? Dynamics::forced_flow
                                                      : Dynamics::flow,
                      settings.space.dimensions(rows.variables),
                      settings.zero,
                      settings.space,
                      settings.duration};
    const Reader reader{settings, column, evidence.exponents};
    int status = status_of(column);
    status = status == ok && !reader.find_exponents() ? not_a_number_status : status;
    Regime regime = status == diverged ? Regime::divergent : Regime::undecided;
    if (status == ok) {
      reader.find_motion(launch, evidence);
      // Each adaptive step may err by the tolerance.
      evidence.bias = column[rows.tally()] * LyapunovRows::attempts_per_record * launch.tolerance /
                      settings.duration;
      const bool is_stiff = takes_stiff_steps(launch, column);
      evidence.add_bias(is_stiff);
      if (is_stiff) {
        add_unresolved_errors(
            count, count == rows.variables, reader.mean_step(),
            [&](int k) SHOAL_LAMBDA { return evidence.exponents[k]; },
            [&](int k) -> double& { return evidence.exponents.error(k); });
      }
      regime = evidence.classify();
    }
    settings.out.put(place_of(column), status, regime, evidence);
  }
};

} // namespace shoal::kernel
