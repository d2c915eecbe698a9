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
};

/// A relative error. With noise, it has a standard error.
struct Gap {
  double size = 0;
  double noise = 0;

  /// By four standard errors, since it is the largest of many.
  [[nodiscard]] bool stands_out() const { return size > 4 * noise; }
  [[nodiscard]] bool exceeds(double limit) const { return stands_out() && size > limit; }
  [[nodiscard]] double at_most() const { return size + 3 * noise; }
};

struct Distance {
  /// The largest of those that stand out of the noise, or else the one that may be largest.
  Gap largest{};
  Gap of_mean{};
  Gap of_variance{};
  double at_most = 0; ///< Of any.
  /// The samples before the first whose error exceeds the limit.
  std::size_t samples_within = 0;
};

class Reference {
public:
  /// It holds for as long as it is finite.
  Reference(Course course, std::size_t variables);

  /// Ends it where another run parts from it by more than `limit`. What lies between the two until
  /// then becomes its floor.
  void confirm(const Course& other, double limit);
  /// Takes a course in closed form instead, unless that is no solution. Gives their distance.
  /// `is_whole` says that no variable of it is numerical.
  double adopt(const Course& closed, bool is_whole);

  /// Over the samples that hold. It is infinite for a run that fails there.
  [[nodiscard]] Distance distance(const Course& run, double limit) const;

  [[nodiscard]] const Course& course() const { return course_; }
  [[nodiscard]] std::size_t samples() const { return samples_; }
  /// Its own error; with noise, its largest standard error.
  [[nodiscard]] double floor() const { return floor_; }
  [[nodiscard]] bool is_closed_form() const { return is_closed_form_; }

private:
  /// Keeps up to so many samples, and measures the variables over them.
  void keep(std::size_t samples);

  Course course_;
  std::size_t variables_;
  std::size_t samples_ = 0;
  std::vector<double> sizes_;   ///< Each variable's largest size, or root mean square,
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
