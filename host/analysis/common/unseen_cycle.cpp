#include "host/analysis/common/unseen_cycle.hpp"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

const PilotSample& start_of_last_quarter(const std::vector<PilotSample>& series) {
  return series[series.size() * 3 / 4];
}

double peak_of_series(const std::vector<PilotSample>& series) {
  double peak = 0;
  for (const PilotSample& sample : series) {
    peak = std::max(peak, std::abs(sample.value));
  }
  return peak;
}

} // namespace

bool still_drifts(const PilotStretch& stretch) {
  return std::ranges::any_of(stretch.series, [&](const std::vector<PilotSample>& series) {
    const PilotSample& first = start_of_last_quarter(series);
    const PilotSample& last = series.back();
    const double change = std::abs(last.value - first.value);
    const double peak = peak_of_series(series);
    // The ripple of the steps is about the pilot's tolerance.
    return change > 1e-6 * peak &&
           change * (stretch.until - last.time) > 0.01 * peak * (last.time - first.time);
  });
}

double last_step_of(const PilotStretch& stretch) {
  const PilotSample& first = start_of_last_quarter(stretch.series[0]);
  const PilotSample& last = stretch.series[0].back();
  return (last.time - first.time) / std::max(last.steps - first.steps, 1);
}

double linear_period(HostModel& model, const PilotStretch& stretch) {
  const int n = model.size();
  if (n > max_linearized) {
    return INFINITY;
  }
  const double time = stretch.series[0].back().time;
  HostState x;
  for (const std::vector<PilotSample>& series : stretch.series) {
    x.push_back(series.back().value);
  }
  const HostState rate = model.right_side(time, x);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(n, n);
  for (int j = 0; j < n; ++j) {
    HostState moved = x;
    moved[j] += 1e-7 * peak_of_series(stretch.series[j]);
    const HostState there = model.right_side(time, moved);
    for (int i = 0; i < n && moved[j] != x[j]; ++i) {
      jacobian(i, j) = (there[i] - rate[i]) / (moved[j] - x[j]);
    }
  }
  double fastest = 0;
  if (jacobian.allFinite()) {
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(jacobian, false);
    for (const std::complex<double> value : solver.eigenvalues()) {
      // The errors of the differences give a multiple real eigenvalue a small imaginary part.
      fastest =
          value.imag() > 0.1 * std::abs(value.real()) ? std::max(fastest, value.imag()) : fastest;
    }
  }
  return fastest > 0 ? 2 * std::numbers::pi / fastest : INFINITY;
}

} // namespace shoal
