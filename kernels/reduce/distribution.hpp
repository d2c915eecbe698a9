// The distribution of a number over many paths, in little memory: moments, a histogram, quantiles.
#pragma once

#include "kernels/math/eigenvalues.hpp"
#include "kernels/reduce/estimate.hpp"
#include "kernels/reduce/sort.hpp"

namespace shoal::kernel {

inline constexpr int quantile_count = 7;

SHOAL_SHARED double quantile_level(int k) {
  return k == 0 ? 0.01 : k == 1 ? 0.05 : k == 5 ? 0.95 : k == 6 ? 0.99 : 0.25 * (k - 1);
}

struct Moments {
  Estimate mean;
  Estimate variance;
  Estimate skewness;
  Estimate kurtosis; ///< In excess of a Gaussian's 3.
};

/// The finite values of a sample in ascending order, or one zero if there are none.
struct Ascending {
  const double* values;
  Sorted sorted;

  SHOAL_INLINE Ascending(const Team& team, const double* values, i64 count)
      : values(values), sorted(sort(team, count, team.scratch, [&](i64 k) SHOAL_LAMBDA {
          return is_finite(values[k]) ? key_of(values[k]) : last_key;
        })) {}

  [[nodiscard]] SHOAL_INLINE i64 size() const { return larger(sorted.count, i64{1}); }
  SHOAL_INLINE double operator[](i64 k) const {
    return sorted.count > 0 ? values[sorted.order[k].index] : 0;
  }
};

SHOAL_INLINE double next_below(double x) {
  return from_bits(x > 0 ? to_bits(x) - 1 : (to_bits(x) | sign_bit<double>()) + 1);
}

/// Works on two plain arrays, so that both can be saved and sent. The plan comes from a first few
/// values. It centres and scales the sums, so that a variance of 1e-8 of the squared mean keeps
/// its digits, and it places the bins, and the knots at which the rank is counted exactly.
struct Distribution {
  static constexpr int knots = 63;
  enum Plan { centre, scale, first_edge, bin_width, first_knot, plan_size = first_knot + knots };
  /// The sums start with those of the powers 0 to 8 and the extremes, which depend on the order of
  /// the values. The counts follow: up to each knot, and then in each bin.
  enum Sums { least = 9, most, power_size, first_bin = power_size + knots + 1 };

  int bins;
  double ceiling; ///< Values from here up are censored: they count, but fall in no bin.

  [[nodiscard]] SHOAL_SHARED int count_size() const { return knots + 1 + bins; }
  [[nodiscard]] SHOAL_SHARED int sums_size() const { return first_bin + bins; }

  /// The bins reach `margin` times the values' range beyond it, but not below `floor`.
  SHOAL_CALLED void make_plan(const Ascending& values, double margin, double floor,
                              double* plan) const {
    const i64 size = values.size();
    const double median = values[size / 2];
    double above = 0;
    for (i64 k = 0; k < size; ++k) {
      above += values[k] - median;
    }
    const double top = values[larger(count_below(values, size, ceiling), i64{1}) - 1];
    const auto or_else = [&](double range) SHOAL_LAMBDA {
      return range > 0 ? range : median != 0 ? abs(median) * 1e-6 : 1;
    };
    const double range = or_else(top - values[0]);
    const double pad = top > values[0] ? margin * range : range;
    plan[centre] = median + above / static_cast<double>(size);
    plan[scale] = or_else(values[size - 1] - values[0]);
    plan[first_edge] = larger(smaller(values[0], floor), values[0] - pad);
    plan[bin_width] = (top + pad - plan[first_edge]) / bins;
    place_knots(values, plan + first_knot);
  }

  /// Changes a plan for values that are whole numbers. Each bin holds equally many of those, and
  /// has its edges halfway between two. If there are knots enough, every number gets one.
  SHOAL_CALLED void fit_to_counts(double* plan) const {
    const double first = ceil(plan[first_edge]);
    const double numbers = floor(plan[first_edge] + bins * plan[bin_width]) - first + 1;
    plan[first_edge] = first - 0.5;
    plan[bin_width] = ceil(numbers / bins);
    double* knot = plan + first_knot;
    const bool has_all = knot[knots - 1] - knot[0] < knots - 1;
    const double lowest = floor(0.5 * (knot[0] + knot[knots - 1])) - (knots - 1) / 2.0;
    for (int k = 0; k < knots; ++k) {
      knot[k] = has_all ? lowest + k : floor(knot[k]);
    }
  }

  /// Their ranks are evenly spaced in the logit from -5.5 to 5.5, and 6 more lie beyond each end.
  SHOAL_INLINE static void place_knots(const Ascending& values, double* knot) {
    constexpr int beyond = 6;
    constexpr int within = knots - 2 * beyond;
    const auto last = static_cast<double>(values.size() - 1);
    const double median = values[values.size() / 2];
    for (int k = 0; k < within; ++k) {
      const double score = 5.5 * (2.0 * k / (within - 1) - 1);
      knot[k] = values[static_cast<i64>(floor(last / (1 + scalar_exp(-score)) + 0.5))];
      // A value that many paths share, as on an absorbing bound, gets a knot just below it too.
      if (k > 0 && knot[k] == knot[k - 1]) {
        knot[k - 1] = next_below(knot[k]);
      }
    }
    for (int k = 1; k <= beyond; ++k) {
      knot[within + 2 * k - 2] = knot[0] - 0.1 * k * (median - knot[0]);
      knot[within + 2 * k - 1] = knot[within - 1] + 0.1 * k * (knot[within - 1] - median);
    }
    for (int k = 1; k < knots; ++k) {
      const double moved = knot[k];
      int to = k;
      for (; to > 0 && moved < knot[to - 1]; --to) {
        knot[to] = knot[to - 1];
      }
      knot[to] = moved;
    }
  }

  /// Adds a later group's powers to sums that start as zeros.
  SHOAL_INLINE static void merge_powers(const double* more, double* sums) {
    if (more[0] > 0) {
      sums[least] = sums[0] == 0 ? more[least] : smaller(more[least], sums[least]);
      sums[most] = sums[0] == 0 ? more[most] : larger(more[most], sums[most]);
      for (int power = 0; power < least; ++power) {
        sums[power] += more[power];
      }
    }
  }

  /// The errors are those of the delta method, which assumes no particular distribution.
  SHOAL_CALLED static Moments moments(const double* plan, const double* sums) {
    const double n = sums[0];
    if (n == 0 || sums[least] == sums[most]) {
      const double zero = n > 1 ? 0 : not_a_number<double>();
      return {{n > 0 ? sums[least] : zero, zero}, {zero, zero}, {}, {}};
    }
    const double offset = sums[1] / n;
    double m[least];
    for (int k = 0; k < least; ++k) {
      m[k] = sums[k] / n;
    }
    for (int pass = 1; pass < least; ++pass) { // Moves the moments to the mean.
      for (int k = least - 1; k >= pass; --k) {
        m[k] -= offset * m[k - 1];
      }
    }
    const double spread = sqrt(m[2]);
    double power = 1;
    for (double& moment : m) {
      moment /= power;
      power *= spread;
    }
    const double g = m[3];
    const double k = m[4];
    const double variance = spread * spread * plan[scale] * plan[scale] * n / (n - 1);
    const auto error = [&](double square) SHOAL_LAMBDA { return sqrt(max(square, 0.0) / n); };
    return {{plan[centre] + offset * plan[scale], error(variance)},
            {variance, variance * error(k - (n - 3) / (n - 1))},
            {g, error(m[6] - 6 * k + 9 - 3 * g * m[5] + g * g * (9 * k + 35) / 4)},
            {k - 3, error(m[8] - 4 * k * m[6] + 4 * k * k * k - k * k + 16 * g * g * (k + 1) -
                          8 * g * m[5])}};
  }

  /// Between two knots the value is taken to be linear in the logit of the rank.
  [[nodiscard]] SHOAL_CALLED double quantile(const double* plan, const double* sums,
                                             double level) const {
    const double n = sums[0];
    const double wanted = level * n;
    const auto score = [&](double rank) SHOAL_LAMBDA {
      const double share = (rank + 0.5) / (n + 1);
      return scalar_log(share / (1 - share));
    };
    double below = 0;
    for (int k = 0; k <= knots && n > 0; below += sums[power_size + k++]) {
      const double above = below + sums[power_size + k];
      if (above < wanted) {
        continue;
      }
      const double low = k == 0 ? sums[least] : larger(sums[least], plan[first_knot + k - 1]);
      const double high = k == knots ? sums[most] : smaller(sums[most], plan[first_knot + k]);
      const double value =
          low == high || low == next_below(high)
              ? high
              : low + (high - low) * (score(wanted) - score(below)) / (score(above) - score(below));
      return value < ceiling ? value : not_a_number<double>();
    }
    return not_a_number<double>();
  }

  /// The outer bins stretch to hold any value beyond them, and `margin` more.
  SHOAL_CALLED void histogram(const double* plan, const double* sums, double* counts, double* edges,
                              double margin = 0) const {
    for (int bin = 0; bin < bins; ++bin) {
      counts[bin] = sums[first_bin + bin];
    }
    for (int bin = 0; bin <= bins; ++bin) {
      edges[bin] = plan[first_edge] + bin * plan[bin_width];
    }
    if (sums[0] > 0) {
      edges[0] = smaller(sums[least] - margin, edges[0]);
      edges[bins] = counts[bins - 1] > 0 ? larger(sums[most] + margin, edges[bins]) : edges[bins];
    }
  }
};

} // namespace shoal::kernel
