// The power spectrum and the autocorrelation of evenly sampled paths.
#pragma once

#include "kernels/observers/samples.hpp"
#include "kernels/reduce/distribution.hpp"
#include "kernels/reduce/fourier.hpp"
#include "kernels/reduce/groups.hpp"

namespace shoal::kernel {

struct Periodogram {
  Fourier fourier;      ///< Of twice the samples' length, or the lags would wrap around.
  const double* window; ///< Hann's sin^2 at each sample.
  double scale;         ///< Makes the power the Fourier transform of the autocovariance.
  i64 samples;
  int variables;

  [[nodiscard]] SHOAL_SHARED i64 frequencies() const { return fourier.size / 2 + 1; }
  /// The sums for one variable: of paths, and for each frequency of the power, its square, and the
  /// power without the window.
  [[nodiscard]] SHOAL_SHARED i64 sums_size() const { return 1 + 3 * frequencies(); }
  /// The doubles of scratch for each lane.
  [[nodiscard]] SHOAL_SHARED i64 room() const { return 2 * fourier.size; }
};

/// A team for each group and variable. The tile holds all samples. Each lane transforms one path,
/// and then each member adds up some frequencies, in the order of the paths.
struct AddWaves {
  static constexpr OperationKind kind{"AddWaves", "kernels/reduce/periodogram.hpp", Shape::teams};

  struct Settings {
    Periodogram periodogram;
    Groups groups;
    const double* plans; ///< The Distribution's, by cell, sample and variable.
    double* waves;       ///< By group and variable.
  };

  /// The windowed path and the plain one are transformed together, as the real and the imaginary
  /// part. Their powers then replace the lower half of the frequencies. Both are zero in a lane
  /// without a finite path, which leaves the sums as they are.
  template <class R>
  SHOAL_INLINE static void find_powers(const Periodogram& own, const Columns<R>& columns,
                                       i64 first_row, double mean, Mask<R> counts, Points<R> z) {
    own.fourier.transform(
        [&](i64 k) SHOAL_LAMBDA {
          if (k >= own.samples) {
            return Complex<R>{R(0), R(0)};
          }
          // Each sample lies in another page, where no hardware would look ahead.
          columns.prefetch(first_row + smaller(k + 16, own.samples - 1) * own.variables);
          const R x = select(counts, columns.load(first_row + k * own.variables) - R(mean), R(0));
          return Complex<R>{x * R(own.window[k]), x};
        },
        z);
    const R scale(own.scale / 4);
    const auto replace = [&](i64 place, i64 mirror) SHOAL_LAMBDA {
      const Complex<R> sum = z[place] + z[mirror];
      const Complex<R> gap = z[place] - z[mirror];
      z[place] = {fma(sum.real, sum.real, gap.imag * gap.imag) * scale,
                  fma(sum.imag, sum.imag, gap.real * gap.real) * R(0.25)};
    };
    // With its bits reversed, a lower frequency has an even place, and its negative lies opposite
    // within the same octave of places. The highest is at 1.
    replace(0, 0);
    replace(1, 1);
    for (i64 octave = 2; octave < own.fourier.size; octave *= 2) {
      for (i64 place = octave; place < 2 * octave; place += 2) {
        replace(place, 3 * octave - 1 - place);
      }
    }
  }

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, const Team& team) {
    constexpr int lanes = LaneTraits<R>::count;
    const Periodogram& own = settings.periodogram;
    const int n = own.variables;
    const Groups::Group group = settings.groups[team.item / n];
    const i64 first_row = Samples::Rows{n}.sample(0) + team.item % n;
    const double* plans =
        settings.plans + (group.cell * own.samples * n + team.item % n) * Distribution::plan_size;
    double mean = 0;
    for (i64 k = 0; k < own.samples; ++k) {
      mean += plans[k * n * Distribution::plan_size + Distribution::centre];
    }
    mean /= static_cast<double>(own.samples);
    double* sums = settings.waves + team.item * own.sums_size();
    team.each(own.sums_size(), [&](i64 k) SHOAL_LAMBDA { sums[k] = 0; });

    auto* points = reinterpret_cast<Complex<R>*>(team.scratch);
    for (i64 done = 0; done < group.count; done += team.size * lanes) {
      const i64 busy = smaller(divide_up(group.count - done, lanes), i64{team.size});
      if (team.member < busy) {
        const i64 first = done + team.member * lanes;
        const Columns<R> columns(launch, group.first_place + first);
        R last = columns.load(first_row + (own.samples - 1) * n);
        for (int i = 0; i < lanes; ++i) {
          set_lane(last, i, first + i < group.count ? lane(last, i) : not_a_number<double>());
          if (is_finite(lane(last, i))) {
            count_one(sums);
          }
        }
        find_powers(own, columns, first_row, mean, is_finite(last),
                    Points<R>{points + team.member, team.size});
      }
      Team::sync();
      team.each(own.frequencies(), [&](i64 k) SHOAL_LAMBDA {
        add_powers(&own.fourier.at(Points<R>{points, team.size}, k), busy, sums + 1 + 3 * k);
      });
    }
  }

  template <class R>
  SHOAL_INLINE static void add_powers(const Complex<R>* powers, i64 count, double* sums) {
    double total = sums[0];
    double squares = sums[1];
    double plain = sums[2];
    for (i64 member = 0; member < count; ++member) {
      SHOAL_UNROLL_ALWAYS
      for (int i = 0; i < LaneTraits<R>::count; ++i) {
        const double power = lane(powers[member].real, i);
        total += power;
        squares = fma(power, power, squares);
        plain += lane(powers[member].imag, i);
      }
    }
    sums[0] = total;
    sums[1] = squares;
    sums[2] = plain;
  }
};

/// A team of one for each cell and variable. By the theorem of Wiener and Khinchin, the transform
/// of the plain power gives the sums of the lagged products.
struct CloseSpectra {
  static constexpr OperationKind kind{"CloseSpectra", "kernels/reduce/periodogram.hpp",
                                      Shape::teams};

  struct Settings {
    Periodogram periodogram;
    const double* waves;     ///< By cell and variable.
    Estimates power;         ///< By cell, frequency and variable,
    double* autocorrelation; ///< and by cell, lag and variable.
  };

  template <class R>
  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& settings,
                               const Team& team) {
    const Periodogram& own = settings.periodogram;
    const int n = own.variables;
    const i64 cell = team.item / n;
    const double* sums = settings.waves + team.item * own.sums_size();
    for (i64 k = 0; k < own.frequencies(); ++k) {
      const double mean = sums[1 + 3 * k] / sums[0];
      settings.power.put(
          (cell * own.frequencies() + k) * n + team.item % n,
          {mean, sqrt(max(sums[2 + 3 * k] / sums[0] - mean * mean, 0.0) / (sums[0] - 1))});
    }
    const Points<double> z{reinterpret_cast<Complex<double>*>(team.scratch), 1};
    own.fourier.transform(
        [&](i64 k) SHOAL_LAMBDA {
          return Complex<double>{sums[3 + 3 * smaller(k, own.fourier.size - k)], 0};
        },
        z);
    const i64 lags = own.samples / 2 + 1;
    for (i64 lag = 0; lag < lags; ++lag) {
      settings.autocorrelation[(cell * lags + lag) * n + team.item % n] =
          own.fourier.at(z, lag).real / z[0].real * static_cast<double>(own.samples) /
          static_cast<double>(own.samples - lag);
    }
  }
};

} // namespace shoal::kernel
