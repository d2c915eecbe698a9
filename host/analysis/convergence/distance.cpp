#include "host/analysis/convergence/distance.hpp"

#include "host/base/interval.hpp"
#include "kernels/math/exponential.hpp"
#include "kernels/status.hpp"

#include <algorithm>
#include <array>

namespace shoal::convergence {
namespace {

/// Two solutions that are good to 1e-13 of their size cannot be asked to agree within 1e-9 of a
/// range that is a smaller share of it than this.
constexpr double least_range_to_agree = 1e-4;

Gap gap_between(double a, double b, double scale, double a_error = 0, double b_error = 0) {
  const Gap gap{std::abs(a - b) / scale, std::sqrt((a_error / scale) * (a_error / scale) +
                                                   (b_error / scale) * (b_error / scale))};
  return std::isfinite(gap.size + gap.noise) ? gap : Gap{INFINITY, 0};
}

Gap larger_gap(const Gap& a, const Gap& b, double limit) {
  const auto rank = [&](const Gap& gap) {
    return std::array{gap.exceeds(limit), gap.may_exceed(limit), gap.stands_out()};
  };
  if (rank(a) != rank(b)) {
    return rank(a) > rank(b) ? a : b;
  }
  return (a.stands_out() ? b.size > a.size : b.at_most() > a.at_most()) ? b : a;
}

} // namespace

Reference::Reference(Course course, std::vector<double> pushes, double least_range)
    : course_(std::move(course)), pushes_(std::move(pushes)), variables_(pushes_.size()),
      least_range_(least_range) {
  keep(course_.state.size());
  for (std::size_t k = 0; k < samples_ * variables_ && !course_.variance.empty(); ++k) {
    const double spread = spreads_[k % variables_];
    floor_ = std::max({floor_, course_.state_error[k] / scale(k % variables_, least_range_),
                       spread > 0 ? course_.variance_error[k] / spread : 0});
  }
}

void Reference::keep(std::size_t samples) {
  const auto failure =
      std::ranges::find_if(course_.state, [](double x) { return !std::isfinite(x); });
  samples_ = std::min(samples, (failure - course_.state.begin()) / variables_);
  sizes_.assign(variables_, 0);
  ranges_.assign(variables_, 0);
  spreads_.assign(variables_, 0);
  for (std::size_t i = 0; i < variables_ && samples_ > 0; ++i) {
    Interval values;
    double variance = 0;
    for (std::size_t k = i; k < samples_ * variables_; k += variables_) {
      values.add(course_.state[k]);
      variance = std::max(variance, course_.variance.empty() ? 0 : course_.variance[k]);
    }
    sizes_[i] = std::max(-values.low, values.high);
    ranges_[i] = std::max(values.width(), std::sqrt(variance));
    // A variable that moves no further than rounding can push it is at rest, even at zero.
    if (ranges_[i] <= 0x1p-50 * pushes_[i]) {
      sizes_[i] = std::max(sizes_[i], pushes_[i]);
    }
    // The variance of a variable that no noise reaches is rounding.
    spreads_[i] = std::sqrt(variance) > 1e-12 * sizes_[i] ? variance : 0;
  }
}

double Reference::scale(std::size_t variable, double least_range) const {
  const double range = std::max(ranges_[variable], least_range * sizes_[variable]);
  return range > 0 ? range : 1;
}

double Reference::magnification() const {
  double most = 1;
  for (std::size_t i = 0; i < variables_; ++i) {
    most = std::max(most, ranges_[i] > 0 ? sizes_[i] / scale(i, least_range_) : 1);
  }
  return most;
}

void Reference::confirm(const Course& other, double limit) {
  // The ranges shrink with the horizon, which may shorten it again.
  for (std::size_t within = 0;
       (within = between(other, course_, limit, least_range_to_agree).samples_within) < samples_;) {
    keep(within);
  }
  floor_ = std::max(distance(other, limit).largest.size, 1e-13);
}

double Reference::adopt(const Course& closed, bool is_whole) {
  const double mismatch = distance(closed, INFINITY).largest.size;
  if (between(closed, course_, INFINITY, least_range_to_agree).largest.size >
      std::max(100 * floor_, 1e-9)) {
    return mismatch;
  }
  is_closed_form_ = true;
  course_.state = closed.state;
  // A formula may go on beyond a pole, where the solution has ended.
  keep(is_whole && course_.status != kernel::diverged ? closed.state.size() : samples_);
  floor_ = mismatch > 10 * floor_ ? mismatch : is_whole ? 1e-15 : floor_;
  return mismatch;
}

Distance Reference::distance(const Course& run, double limit) const {
  return between(run, course_, limit, least_range_);
}

bool Reference::is_disputed_by(const Course& coarse, const Course& fine, double limit) const {
  const double error = distance(fine, limit).largest.size;
  return error > limit + floor_ &&
         20 * between(coarse, fine, limit, least_range_).largest.size < error;
}

Distance Reference::between(const Course& run, const Course& other, double limit,
                            double least_range) const {
  Distance distance{.samples_within = samples_};
  const bool is_noisy = !other.variance.empty();
  for (std::size_t k = 0; k < samples_ * variables_; ++k) {
    if (!run.is_skipped.empty() && run.is_skipped[k / variables_]) {
      continue;
    }
    const std::size_t i = k % variables_;
    const double range = scale(i, least_range);
    const Gap mean = is_noisy ? gap_between(run.state[k], other.state[k], range, run.state_error[k],
                                            other.state_error[k])
                              : gap_between(run.state[k], other.state[k], range);
    const Gap variance = spreads_[i] > 0
                             ? gap_between(run.variance[k], other.variance[k], spreads_[i],
                                           run.variance_error[k], other.variance_error[k])
                             : Gap();
    distance.of_mean = larger_gap(distance.of_mean, mean, limit);
    distance.of_variance = larger_gap(distance.of_variance, variance, limit);
    distance.at_most = std::max({distance.at_most, mean.at_most(), variance.at_most()});
    if (mean.exceeds(limit) || variance.exceeds(limit)) {
      distance.samples_within = std::min(distance.samples_within, k / variables_);
    }
  }
  distance.largest = larger_gap(distance.of_mean, distance.of_variance, limit);
  return distance;
}

Fit fit_order(std::span<const double> steps, std::span<const double> errors,
              std::span<const double> floors, double spread) {
  const auto counts = [&](std::size_t k) { return errors[k] > floors[k] && errors[k] < 0.2; };
  for (std::size_t end = steps.size(); end >= 3; --end) {
    std::size_t first = end - 1;
    for (Interval slopes; first > 0 && counts(first) && counts(first - 1); --first) {
      slopes.add(kernel::log(errors[first - 1] / errors[first]) /
                 kernel::log(steps[first - 1] / steps[first]));
      if (slopes.width() > spread || slopes.low < 0.3) {
        break;
      }
    }
    if (end - first < 3) {
      continue;
    }
    // Least squares in the logarithms.
    double centre = 0;
    for (std::size_t k = first; k < end; ++k) {
      centre += kernel::log(steps[k]) / static_cast<double>(end - first);
    }
    double products = 0;
    double squares = 0;
    for (std::size_t k = first; k < end; ++k) {
      const double x = kernel::log(steps[k]) - centre;
      products += x * kernel::log(errors[k]);
      squares += x * x;
    }
    return {products / squares, first, end};
  }
  return {};
}

} // namespace shoal::convergence
