// The distribution of a number over many paths, in little memory: moments, a histogram, quantiles.
#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace shoal {

inline const std::vector<double> quantile_levels{0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99};

struct Estimate {
  double value = NAN;
  double error = NAN;
};

struct Moments {
  Estimate mean;
  Estimate variance;
  Estimate skewness;
  Estimate kurtosis; ///< In excess of a Gaussian's 3.
};

/// Works on two plain arrays, so that both can be saved and sent. The plan comes from a first few
/// values. It centres and scales the sums, so that a variance of 1e-8 of the squared mean keeps
/// its digits, and it places the bins, and the knots at which the rank is counted exactly.
class Distribution {
public:
  static constexpr int knots = 63;
  static constexpr int plan_size = 4 + knots;

  /// Values from `ceiling` up are censored: they count, but fall in no bin.
  explicit Distribution(int bins, double ceiling = INFINITY) : bins_(bins), ceiling_(ceiling) {}
  [[nodiscard]] int bins() const { return bins_; }
  [[nodiscard]] int sums_size() const { return first_bin + bins_; }

  /// Appends a plan. The bins reach `margin` times the values' range beyond it, but not below
  /// `floor`.
  void plan(std::vector<double> values, double margin, double floor,
            std::vector<double>& plans) const;
  /// Adds values one after the other. Sums start as zeros, and what is not finite is left out.
  void add(const double* plan, std::span<const double> values, double* sums) const;
  void merge(const double* more, double* sums) const;

  [[nodiscard]] static double count(const double* sums) { return sums[0]; }
  [[nodiscard]] static double centre(const double* plan) { return plan[0]; }
  [[nodiscard]] static Moments moments(const double* plan, const double* sums);
  [[nodiscard]] double quantile(const double* plan, const double* sums, double level) const;
  /// Appends the counts and their edges. The outer bins stretch to hold any value beyond them.
  void histogram(const double* plan, const double* sums, std::vector<double>& counts,
                 std::vector<double>& edges) const;

private:
  // The sums: powers 0 to 8, the extremes, the counts up to each knot, the bins.
  static constexpr int least = 9;
  static constexpr int most = 10;
  static constexpr int first_rank = 11;
  static constexpr int first_bin = first_rank + knots + 1;

  int bins_;
  double ceiling_;
};

} // namespace shoal
