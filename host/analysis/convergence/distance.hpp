// How far one cell of a run lies from the reference, and what a ladder of such errors says.
#pragma once

#include <cmath>
#include <span>
#include <vector>

namespace shoal::convergence {

/// One cell of a run, by time and then by variable. It is NaN from where a path fails.
struct Course {
  std::vector<double> state; ///< With noise, the mean, and only then is there the rest.
  std::vector<double> state_error{};
  std::vector<double> variance{};
  std::vector<double> variance_error{};
  int status = 0;
  /// The samples that lie between the steps of a noisy run, which has no state there.
  std::vector<bool> is_skipped{};
};

/// A relative error. With noise, it has a standard error.
struct Gap {
  double size = 0;
  double noise = 0;

  /// By four standard errors, since it is the largest of many.
  [[nodiscard]] bool stands_out() const { return size > 4 * noise; }
  [[nodiscard]] bool exceeds(double limit) const { return stands_out() && size > limit; }
  /// By two standard errors, which is enough to advise against a step.
  [[nodiscard]] bool may_exceed(double limit) const {
    return exceeds(limit) || size - 2 * noise > limit;
  }
  [[nodiscard]] double at_most() const { return size + 3 * noise; }
};

struct Distance {
  /// The largest of those that exceed the limit, or else may exceed it, or else stand out of the
  /// noise. Failing all that, it is the one that may be largest.
  Gap largest{};
  Gap of_mean{};
  Gap of_variance{};
  double at_most = 0; ///< Of any.
  /// The samples before the first whose error exceeds the limit.
  std::size_t samples_within = 0;
};

class Reference {
public:
  /// It holds for as long as it is finite. Errors are relative to each variable's range, which
  /// counts as at least `least_range` times the variable's size. `pushes` are those of pushes_in().
  Reference(Course course, std::vector<double> pushes, double least_range);

  /// Ends it where another run parts from it by more than `limit`. What lies between the two until
  /// then becomes its floor.
  void confirm(const Course& other, double limit);
  /// Takes a course in closed form instead, unless that is no solution. Gives their distance.
  /// `is_whole` says that no variable of it is numerical.
  double adopt(const Course& closed, bool is_whole);

  /// Over the samples that hold. It is infinite for a run that fails there.
  [[nodiscard]] Distance distance(const Course& run, double limit) const;
  /// Whether two runs without noise are off by more than `limit`, and yet 20 times nearer to each
  /// other. Runs that converge to the reference are about as far from each other as from it.
  [[nodiscard]] bool is_disputed_by(const Course& coarse, const Course& fine, double limit) const;

  [[nodiscard]] const Course& course() const { return course_; }
  [[nodiscard]] std::size_t samples() const { return samples_; }
  /// Its own error; with noise, its largest standard error.
  [[nodiscard]] double floor() const { return floor_; }
  /// The largest ratio of size to range among the variables that move. Rounding grows by it.
  [[nodiscard]] double magnification() const;
  [[nodiscard]] bool is_closed_form() const { return is_closed_form_; }

private:
  /// Keeps up to so many samples, and measures the variables over them.
  void keep(std::size_t samples);
  [[nodiscard]] double scale(std::size_t variable, double least_range) const;
  [[nodiscard]] Distance between(const Course& run, const Course& other, double limit,
                                 double least_range) const;

  Course course_;
  std::vector<double> pushes_;
  std::size_t variables_;
  double least_range_;
  std::size_t samples_ = 0;
  std::vector<double> sizes_;   ///< Each variable's largest size,
  std::vector<double> ranges_;  ///< its range, or its largest standard deviation if that is more,
  std::vector<double> spreads_; ///< and its largest variance.
  double floor_ = 0;
  bool is_closed_form_ = false;
};

/// The power law error = C step^order, over the steps from `first` to before `end`.
struct Fit {
  double order = NAN;
  std::size_t first = 0;
  std::size_t end = 0;
};

/// Fits the finest three or more steps in a row whose slopes differ by at most `spread`. An error
/// counts if it lies between its floor and 0.2. The steps fall.
Fit fit_order(std::span<const double> steps, std::span<const double> errors,
              std::span<const double> floors, double spread);

} // namespace shoal::convergence
