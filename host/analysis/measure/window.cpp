#include "host/analysis/measure/window.hpp"

#include "host/analysis/common/mean_field.hpp"
#include "kernels/observers/measure.hpp"

#include <cmath>
#include <numbers>

namespace shoal {

MeasureWindow::MeasureWindow(Setup& setup)
    : setup_(setup), first_step_(setup.stepping.dt), step_(setup.stepping.dt) {
  const SharedSettings& settings = setup.settings;
  const double usual = setup.model.is_map() ? 1000 : 100;
  // The events of a noisy model are made for its step, so its times are rounded up to that.
  transient_ = setup.is_noisy() ? setup.transient(0) : settings.transient.non_negative(0);
  const double time = setup.is_noisy() ? setup.observed(usual) : settings.time.positive(usual);
  // A round step could span whole periods of a quantity, and find it the same wherever it looked.
  setup.limit_step((transient_ + time) / (32 * std::numbers::pi));
  limit_counts(setup, transient_ + time);
  double steps = 0;
  if (!setup.method.is_adaptive) {
    const auto fit = [&](double length, const Given& flag, double& step) {
      const double count = setup.in_steps(length, flag);
      step = count == std::ceil(count) ? step : length / std::ceil(count);
      return std::ceil(count);
    };
    const double skipped = fit(transient_, settings.transient, first_step_);
    steps = fit(time, settings.time, step_);
    origin_ = first_step_ == step_ ? 0 : transient_ - skipped * step_;
  }
  // Uneven blocks cannot keep step with a cycle. The middle stays in the middle.
  for (int block = 1; block <= kernel::measure_blocks; ++block) {
    const double jitter = block % (kernel::measure_blocks / 2) == 0
                              ? 0
                              : std::fmod(block * block * 0.6180339887498949, 1.0) - 0.5;
    const double share = (block + 0.4 * jitter) / kernel::measure_blocks;
    ends_.push_back(steps > 0 ? std::round(share * steps) * step_ : share * time);
  }
}

void MeasureWindow::advance(Batch& batch, int block, Batch::Ends ends) const {
  if (!setup_.method.is_adaptive) {
    batch.set_steps(block < 0 ? 0 : origin_, block < 0 ? first_step_ : step_);
  }
  // A quartic's error is of order 5, and its integral's of order 6. That is then up to 10
  // tolerances.
  // A fixed step is cut up only where it does not resolve a signal at all.
  const double leeway =
      setup_.method.is_adaptive ? 60 * kernel::pow(setup_.stepping.tolerance, 5.0 / 6) : 1e-4;
  const auto end_of = [&](int which) {
    return which < -1 ? 0 : transient_ + (which < 0 ? 0 : ends_[which]);
  };
  if (end_of(block) > end_of(block - 1)) {
    batch.advance(end_of(block - 1), end_of(block), kernel::Measure::Settings{block >= 0, leeway},
                  ends);
  }
}

} // namespace shoal
