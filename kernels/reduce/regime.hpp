// Reads a spectrum that was measured over a given time. docs/methods.md gives the rules in words.
#pragma once

#include "kernels/decision/verdict.hpp"
#include "kernels/launch.hpp"
#include "kernels/math/eigenvalues.hpp"
#include "kernels/reduce/kaplan_yorke.hpp"

namespace shoal::kernel {

/// Only an unforced flow has a zero exponent of its own, along its trajectory.
enum class Dynamics { flow, forced_flow, map };

inline constexpr int window_count = 7;

/// One cell's exponents in descending order, in rows of a column. There may be only the first few.
struct Exponents {
  Columns<double> column;
  int count;
  int first_value;
  int first_error;
  int first_window; ///< Each exponent's rate in each window, if they were measured.

  SHOAL_INLINE double& operator[](int k) const { return column[first_value + k]; }
  [[nodiscard]] SHOAL_INLINE double& error(int k) const { return column[first_error + k]; }
  [[nodiscard]] SHOAL_INLINE double& window(int k, int w) const {
    return column[first_window + k * window_count + w];
  }
  [[nodiscard]] SHOAL_INLINE double last() const { return (*this)[count - 1]; }
};

struct Spread {
  double mean;
  double deviation;
};

SHOAL_CALLED Spread spread_of(const double* values, int count) {
  double sum = 0;
  for (int k = 0; k < count; ++k) {
    sum += values[k];
  }
  const double mean = sum / count;
  double squares = 0;
  for (int k = 0; k < count; ++k) {
    squares += (values[k] - mean) * (values[k] - mean);
  }
  return {mean, sqrt(squares / (count - 1))};
}

/// What lets a flow do more than a smooth one in as many variables.
struct StateSpace {
  u64 angles = 0;  ///< A bit for each variable.
  int tallies = 0; ///< As in DecisionSettings.
  bool has_resets = false;
  bool has_delays = false; ///< Then it has more dimensions than any number of exponents.

  [[nodiscard]] SHOAL_SHARED int dimensions(int variables) const {
    return has_delays ? 1 << 20 : variables;
  }
};

struct Evidence {
  Exponents exponents;
  Dynamics dynamics;
  int variables; ///< The dimensions of the state.
  double zero;   ///< A fixed bound for zero in place of the errors, if it is positive.
  StateSpace space{};
  double duration = 1;
  double motion[4] = {};  ///< How far the state moves in a step: in each quarter of the run,
  double last_motion = 0; ///< and in its last block.
  double rounding = 0;    ///< The rounding error of the final state.
  double bias = 0;        ///< Of the integration, which add_bias() adds to every error.

  /// A flow that keeps moving has a zero exponent. If none is within two errors of zero, the rest
  /// of the nearest one is bias too. The jumps of a stiff cycle can bias it downwards as well.
  SHOAL_INLINE void add_bias(bool is_stiff) {
    const bool holds_zero = exponents.count == variables || exponents.last() <= 0;
    const bool keeps_moving =
        exponents[0] > 0 || (is_stiff && motion_is_steady(4) && !comes_to_rest());
    if (dynamics == Dynamics::flow && keeps_moving && holds_zero && last_motion > 0) {
      double nearest = infinity<double>();
      for (int k = 0; k < exponents.count; ++k) {
        nearest = smaller(abs(exponents[k]) - 2 * exponents.error(k), nearest);
      }
      bias = larger(nearest, bias);
    }
    for (int k = 0; k < exponents.count; ++k) {
      exponents.error(k) += is_finite(exponents[k]) ? bias : 0;
    }
  }

  [[nodiscard]] SHOAL_INLINE Regime classify() const {
    const int sign = sign_of(0);
    if (last_motion == 0 && motion[3] == 0) {
      // On a point that repels, only rounding or an exact start keeps it there.
      return sign > 0 ? Regime::undecided : Regime::fixed_point;
    }
    return sign < 0 ? classify_contracting() : sign > 0 ? classify_expanding() : classify_neutral();
  }

  /// The regime of a decided cell under the fixed bound for zero, which can only remove chaos.
  [[nodiscard]] SHOAL_INLINE Regime reclassify(Regime regime) const {
    if (!(zero > 0) || (regime != Regime::chaotic && regime != Regime::hyperchaotic)) {
      return regime;
    }
    const int positive = count_with_sign(1);
    return positive > 1 ? Regime::hyperchaotic : positive == 1 ? Regime::chaotic : neutral_regime();
  }

  /// Kaplan and Yorke's dimension j + (lambda_1 + ... + lambda_j)/|lambda_(j+1)|, where j is the
  /// last index at which that sum is not negative. NaN if too few exponents were computed to find
  /// j.
  [[nodiscard]] SHOAL_INLINE double kaplan_yorke() const {
    // A zero that came out as -1e-6 must not turn a cycle's 1 into 0.
    return kaplan_yorke_of(exponents.count, variables,
                           [&](int k) SHOAL_LAMBDA { return sign_of(k) == 0 ? 0 : exponents[k]; });
  }

private:
  [[nodiscard]] SHOAL_INLINE int own_zeros() const { return dynamics == Dynamics::flow ? 1 : 0; }

  [[nodiscard]] SHOAL_INLINE int sign_of(int k) const {
    const double bound = zero > 0 ? zero : 3 * exponents.error(k);
    return exponents[k] > bound ? 1 : exponents[k] < -bound ? -1 : 0;
  }

  [[nodiscard]] SHOAL_INLINE int count_with_sign(int sign) const {
    int count = 0;
    for (int k = 0; k < exponents.count; ++k) {
      count += sign_of(k) == sign ? 1 : 0;
    }
    return count;
  }

  [[nodiscard]] SHOAL_INLINE bool motion_is_steady(double factor) const {
    return motion[3] <= factor * motion[0] && motion[0] <= factor * motion[3];
  }

  /// With all exponents negative: whether the speed has fallen to rounding level, or falls from the
  /// third quarter of the run to the last by exp(lambda_1 T/8), half the rate that lambda_1
  /// predicts.
  [[nodiscard]] SHOAL_INLINE bool comes_to_rest() const {
    // Rounding errors keep the state about 1/|lambda h| last places from its fixed point, so up to
    // 1000 count as rest. A forced flow gets 4, since a weak forcing must still count as motion.
    const double noise = (dynamics == Dynamics::forced_flow ? 4 : 1000) * rounding;
    // The last block may lie between two pulses, which each quarter then has alike.
    const bool is_pulsed = dynamics == Dynamics::forced_flow && motion[3] > noise &&
                           motion_is_steady(4) && motion[2] <= 4 * motion[3];
    return (last_motion <= noise && !is_pulsed) ||
           motion[3] < scalar_exp(exponents[0] * duration / 8) * motion[2];
  }

  [[nodiscard]] SHOAL_INLINE Regime classify_contracting() const {
    if (comes_to_rest()) {
      return Regime::fixed_point;
    }
    if (dynamics != Dynamics::flow) {
      return Regime::periodic;
    }
    return zero > 0 || motion[3] < motion[2] / 2 ? Regime::fixed_point : Regime::undecided;
  }

  /// The sum of the first exponents' rates in each window.
  SHOAL_INLINE void add_windows(int count, double* sums) const {
    for (int w = 0; w < window_count; ++w) {
      sums[w] = 0;
      for (int k = 0; k < count; ++k) {
        sums[w] += exponents.window(k, w);
      }
    }
  }

  /// Transient chaos: the last window's exponent is below a quarter of the others' mean, and more
  /// than 5 of their standard deviations below it.
  [[nodiscard]] SHOAL_INLINE bool died_out() const {
    double rates[window_count];
    add_windows(1, rates);
    const Spread before = spread_of(rates, window_count - 1);
    return rates[window_count - 1] < smaller(before.mean - 5 * before.deviation, before.mean / 4);
  }

  [[nodiscard]] SHOAL_INLINE Regime classify_expanding() const {
    // A bounded flow has at least one negative exponent, which limits the positive ones. A map that
    // is not invertible needs none.
    const int room =
        variables - own_zeros() - (dynamics == Dynamics::map || space.has_resets ? 0 : 1);
    const int positive = count_with_sign(1);
    // A trajectory that leaves an unstable point also has lambda_1 > 0, but its speed grows as
    // exp(lambda_1 t). So the speeds in the first and last quarters must be within
    // exp(lambda_1 T/8), and 100, of each other.
    const double growth = min(scalar_exp(exponents[0] * duration / 8), 100.0);
    if (positive > room || (!(zero > 0) && (died_out() || !motion_is_steady(growth)))) {
      return Regime::undecided;
    }
    return positive > 1 ? Regime::hyperchaotic : Regime::chaotic;
  }

  /// A torus of a flow takes three dimensions. In the plane, two zeros mean a family of cycles.
  [[nodiscard]] SHOAL_INLINE Regime neutral_regime() const {
    const int zeros = count_with_sign(0) - space.tallies;
    const bool is_plane = own_zeros() == 1 && variables == 2 && space.angles != 3;
    if (is_plane && zeros == 2 && space.has_resets) {
      return Regime::undecided; // An elastic ball has the exponents of two neurons that drift
                                // apart.
    }
    const bool is_cycle = is_plane || (zeros == own_zeros() && zeros + space.tallies > 0);
    return is_cycle ? Regime::periodic : Regime::quasiperiodic;
  }

  [[nodiscard]] SHOAL_INLINE Regime classify_neutral() const {
    if (zero > 0) {
      return neutral_regime();
    }
    const int zeros = count_with_sign(0);
    // A bias that is not small beside the cell's rates hides what kind of motion it is.
    if (exponents.count == variables && zeros < variables && bias > 0.01 * abs(exponents.last())) {
      return Regime::undecided;
    }
    for (int k = 0; k < zeros; ++k) {
      // An exponent whose error exceeds 3/T, three times the resolution, is not known to be zero.
      if ((exponents.error(k) - bias) * duration > 3) {
        return Regime::undecided;
      }
    }
    // Near a bifurcation an exponent is small but not zero. A torus must therefore have |m| +
    // margin
    // <= 0.1/T, where m and s are the mean and standard deviation over the windows of the sum of
    // its zero exponents. The sum is used because shear splits zeros into pairs of opposite sign.
    double sums[window_count];
    add_windows(zeros, sums);
    const Spread sum = spread_of(sums, window_count);
    // The margin is s/3, about the standard error of m. A map is recorded only every 32 iterations,
    // which inflates s, so its margin is -1.5 s. These constants are empirical.
    const double margin = dynamics == Dynamics::map ? -1.5 * sum.deviation : sum.deviation / 3;
    // A slow spiral has the same m in every window, so a far smaller one gives it away.
    const bool is_spiral =
        abs(sum.mean) > 4 * sum.deviation + zeros * bias && abs(sum.mean) * duration > 1e-3;
    const bool creeping = zeros > own_zeros() + space.tallies &&
                          (is_spiral || (abs(sum.mean) + margin) * duration > 0.1);
    const bool drifting =
        own_zeros() == 1 && variables == 1 && space.angles == 0 && !space.has_resets;
    return creeping || drifting || !motion_is_steady(2) ? Regime::undecided : neutral_regime();
  }
};

/// Where the spectra of a tile go, by place.
struct SpectrumOutputs {
  double *status, *regime, *dimension, *exponents, *errors;
  int count; ///< Of the exponents to write.

  SHOAL_INLINE void put(i64 place, int outcome, Regime kind, const Evidence& evidence) const {
    const auto if_ok = [&](double value)
                           SHOAL_LAMBDA { return outcome == ok ? value : not_a_number<double>(); };
    status[place] = outcome;
    regime[place] = static_cast<int>(kind);
    dimension[place] = if_ok(evidence.kaplan_yorke());
    for (int k = 0; k < count; ++k) {
      exponents[place * count + k] = if_ok(evidence.exponents[k]);
      errors[place * count + k] = if_ok(evidence.exponents.error(k));
    }
  }
};

} // namespace shoal::kernel
