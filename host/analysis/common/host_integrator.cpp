#include "host/analysis/common/host_integrator.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// Steps below this share of the time may be closing in on a switch.
constexpr double step_near_switch = 0x1p-20;

} // namespace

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
      peaks_(model.size()), switch_errors_(model.size()) {
  model.forget();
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
    const double allowed = options_.tolerance * std::max(std::abs(state_[i]), std::abs(next_[i])) +
                           floor + switch_errors_[i] + 0x1p-930;
    const double own = std::abs(h * kernel::Tsitouras::error(slopes_, i)) / allowed;
    if (!std::isfinite(own) || !std::isfinite(next_[i])) {
      return INFINITY;
    }
    ratio = std::max(ratio, own);
  }
  return ratio;
}

double HostIntegrator::time_scale() const {
  return std::isfinite(options_.longest) ? std::max(time_, options_.longest) : time_;
}

/// No step across a switch meets a relative tolerance in a variable that starts from zero there.
/// The time of the switch is itself rounded, so the variable is allowed the error of 16 last places
/// of the time, times the change of its rate. A rate has switched if it changes by half within a
/// very short step, while the last two stages, both at the step's end, agree. They do not agree in
/// a step that is unstable.
void HostIntegrator::allow_for_switches(double h) {
  constexpr int last = kernel::Tsitouras::stages - 1;
  for (int i = 0; i < block_.size() && h <= step_near_switch * time_scale(); ++i) {
    const double rate = slopes_.k[last][i];
    const double change = std::abs(rate - slopes_.k[0][i]);
    if (std::isfinite(change) && change >= std::abs(rate) / 2 &&
        std::abs(rate - slopes_.k[last - 1][i]) <= 0.01 * change) {
      switch_errors_[i] = std::max(switch_errors_[i], 0x1p-48 * time_scale() * change);
    }
  }
}

void HostIntegrator::accept(double h) {
  if (h > step_near_switch * time_scale()) {
    std::ranges::fill(switch_errors_, 0.0);
  }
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
  block_.model.remember(time_, h, step_.curves);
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
    allow_for_switches(h);
  }
  return false;
}

} // namespace shoal
