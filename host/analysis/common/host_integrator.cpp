#include "host/analysis/common/host_integrator.hpp"

#include <algorithm>

namespace shoal {

HostState HostStep::state(double theta) const {
  HostState x(curves.size());
  std::ranges::transform(curves, x.begin(), [&](const auto& curve) { return curve.value(theta); });
  return x;
}

void HostIntegrator::Block::drift(double time, const double* x, double* rate) const {
  model.drift(time, x, rate);
  for (int i = 0; is_backward && i < size(); ++i) {
    rate[i] = -rate[i];
  }
}

HostIntegrator::HostIntegrator(HostModel& model, HostState start, const Options& options)
    : block_{model, options.is_backward}, options_(options), next_(model.size()),
      peaks_(model.size()) {
  jump(0, std::move(start));
  h_ = first_step();
}

void HostIntegrator::jump(double time, HostState state) {
  time_ = time;
  state_ = std::move(state);
  block_.model.clamp(state_);
  block_.drift(time_, state_.data(), slopes_.k[0]);
}

/// No variable changes by more than a hundredth in it.
double HostIntegrator::first_step() const {
  double h = options_.longest;
  for (int i = 0; i < block_.size(); ++i) {
    h = state_[i] != 0 ? std::min(h, std::abs(0.01 * state_[i] / slopes_.k[0][i])) : h;
  }
  return std::isfinite(h) ? h : 1e-6;
}

/// The tolerance is relative. A variable that can pass through zero counts as at least a thousandth
/// of its own peak, and is allowed the rounding errors of the largest variable.
double HostIntegrator::error_ratio(double h) const {
  double largest = 0;
  for (const double x : next_) {
    largest = std::max(largest, std::abs(x));
  }
  double ratio = 0;
  for (int i = 0; i < block_.size(); ++i) {
    const double floor = block_.model.is_population(i)
                             ? 0
                             : options_.tolerance * 1e-3 * peaks_[i] + 0x1p-46 * largest;
    const double allowed =
        options_.tolerance * std::max(std::abs(state_[i]), std::abs(next_[i])) + floor + 0x1p-930;
    const double own = std::abs(h * kernel::Tsitouras::error(slopes_, i)) / allowed;
    if (!std::isfinite(own) || !std::isfinite(next_[i])) {
      return INFINITY;
    }
    ratio = std::max(ratio, own);
  }
  return ratio;
}

void HostIntegrator::accept(double h) {
  const double* last_rate = slopes_.k[kernel::Tsitouras::stages - 1];
  const kernel::StepEnds<double> ends{{0},          {h},          h,        state_.data(),
                                      next_.data(), slopes_.k[0], last_rate};
  const auto curve_of = kernel::Tsitouras::interpolant(block_, ends, slopes_);
  step_.start = time_;
  step_.length = h;
  step_.curves.clear();
  for (int i = 0; i < block_.size(); ++i) {
    step_.curves.push_back(curve_of(i));
    peaks_[i] = std::max(peaks_[i], std::abs(next_[i]));
  }
  std::copy_n(last_rate, block_.size(), slopes_.k[0]);
  state_.swap(next_);
  block_.model.clamp(state_);
}

bool HostIntegrator::advance(double until) {
  while (time_ < until && options_.attempts > 0) {
    --options_.attempts;
    const double h = std::min({h_, options_.longest, until - time_});
    const double end = h == until - time_ ? until : time_ + h;
    if (end == time_ || !std::isfinite(end)) {
      return false;
    }
    kernel::Tsitouras::attempt(block_, kernel::Step<double>(time_, h), state_.data(), slopes_,
                               next_.data());
    const double ratio = error_ratio(h);
    // The error goes as h^5. The step changes by a factor of 5 at the most.
    h_ = h * 0.9 * kernel::pow(std::clamp(ratio, 2e-4, 2e3), -0.2);
    if (ratio <= 1) {
      accept(h);
      time_ = end;
      return true;
    }
  }
  return false;
}

} // namespace shoal
