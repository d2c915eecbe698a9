#include "host/analysis/lyapunov/spectrum.hpp"

#include "host/device/reference.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

constexpr int blocks = kernel::LyapunovRows::blocks;

Spectrum::Spectrum(Setup& setup, double from, double transient, double observed, int count,
                   std::optional<double> zero)
    : setup_(setup), model_(setup.model), from_(from), start_(from + transient),
      observed_(observed), count_(count),
      // By Liouville's formula, a flow's exponents add up to the mean trace of its Jacobian. That
      // gives the last one without a vector.
      rows_{model_.size(), count == model_.size() && !model_.is_map() ? count - 1 : count},
      zero_(zero) {
  setup.limit_step(observed / blocks / kernel::LyapunovRows::attempts_per_record / 2);
  if (const double steps = std::round(observed / setup.stepping.dt); steps < blocks) {
    throw InputError(setup.settings.time.place(),
                     fmt::format("an exponent and its error need at least {} steps, and this is "
                                 "{}. Give a longer --time.",
                                 blocks, steps));
  }
}

KernelSpec Spectrum::kernel() const {
  return kernel_for<kernel::Lyapunov>("Lyapunov", "kernels/observers/lyapunov.hpp",
                                      {true, rows_.tangents});
}

void Spectrum::seed(Batch& batch) const {
  for (int k = 0; k < rows_.tangents; ++k) {
    for (int i = 0; i < rows_.variables; ++i) {
      batch.fill(rows_.vector(k, i), kernel::seed_tangent(k, i));
    }
  }
}

double Spectrum::block_start(int block) const {
  return start_ + setup_.on_step(observed_ * block / blocks);
}

bool Spectrum::round(Batch& batch, std::int64_t number) const {
  // Tangent vectors join for the end of the transient only: they cost most of a step.
  const double aligning = std::max(from_, start_ - setup_.on_step(observed_ / 16));
  const int phase = static_cast<int>(number) + kernel::Lyapunov::Settings::settling;
  const int next = setup_.method.is_adaptive && phase == 0 ? blocks : phase + 1;
  const auto start_of = [&](int which) {
    return which == kernel::Lyapunov::Settings::settling   ? from_
           : which == kernel::Lyapunov::Settings::aligning ? aligning
                                                           : block_start(which);
  };
  batch.advance(start_of(phase), start_of(next), kernel::Lyapunov::Settings{phase, start_});
  if (next == blocks) {
    batch.fetch(rows());
  }
  return next < blocks;
}

BlockMeans Spectrum::means(Batch& batch, std::int64_t place, int record) const {
  BlockMeans means{};
  for (int block = 0; block < blocks; ++block) {
    means[block] = batch.at(rows_.sum(block, record), place) /
                   batch.at(rows_.sum(block, rows_.weight()), place);
  }
  return means;
}

/// False if the Jacobian was not finite somewhere along the way.
bool Spectrum::gather(Batch& batch, std::int64_t place, ExponentEstimator& estimate,
                      Evidence& evidence) const {
  evidence.exponents.clear();
  estimate.set_times(means(batch, place, rows_.time()));
  BlockMeans rest = means(batch, place, rows_.volume());
  for (int k = 0; k < rows_.tangents; ++k) {
    const BlockMeans lengths = means(batch, place, k);
    evidence.exponents.push_back(estimate(lengths));
    if (std::isfinite(rest.back())) { // Where a bound has pinned a variable, no volume is left.
      std::ranges::transform(rest, lengths, rest.begin(), std::minus());
    }
  }
  if (rows_.tangents < count_) {
    evidence.exponents.push_back(estimate(rest));
  }
  if (std::ranges::any_of(evidence.exponents,
                          [](const Exponent& e) { return std::isnan(e.value); })) {
    return false;
  }
  std::ranges::stable_sort(evidence.exponents, std::greater(), &Exponent::value);
  // Each adaptive step may err by the tolerance.
  evidence.bias = batch.at(rows_.tally(), place) * kernel::LyapunovRows::attempts_per_record *
                  setup_.stepping.tolerance / observed_;
  // The motion is a rate times a step. An adaptive step is taken as 0.1/|lambda_n|, a tenth of the
  // fastest time scale.
  const double step =
      setup_.method.is_adaptive
          ? std::min(setup_.stepping.dt, 0.1 / std::abs(evidence.exponents.back().value))
          : setup_.stepping.dt;
  evidence.motion = means(batch, place, rows_.motion());
  for (double& motion : evidence.motion) {
    motion *= step;
  }
  double size = 0;
  for (int i = 0; i < model_.size(); ++i) {
    size = std::max(size, std::abs(batch.at(kernel::state_row + i, place)));
  }
  // At a fixed point, adaptive steps grow to their limit of stability, where the state oscillates
  // by about the tolerance. comes_to_rest() allows 1000 times this value, or about 3 tolerances.
  evidence.rounding =
      size * std::max(setup_.is_single() ? 0x1p-23 : 0x1p-52, setup_.stepping.tolerance / 300);
  return true;
}

std::vector<Dynamics> Spectrum::dynamics_of(const std::vector<std::int64_t>& cells) const {
  if (model_.is_map() || !model_.is_forced()) {
    return std::vector(cells.size(), model_.is_map() ? Dynamics::map : Dynamics::flow);
  }
  CellValues values(model_, setup_.grid, cells);
  // Only a parameter that is zero can remove a forcing, so cells differ only in where those are.
  std::map<std::vector<bool>, bool> forced;
  std::vector<Dynamics> dynamics;
  for (const std::vector<bool>& zeros : values.zero_parameters()) {
    if (!forced.contains(zeros)) {
      forced[zeros] = model_.is_forced_without(zeros);
    }
    dynamics.push_back(forced[zeros] ? Dynamics::forced_flow : Dynamics::flow);
  }
  return dynamics;
}

void Spectrum::read(Batch& batch, const std::vector<std::int64_t>& cells,
                    const std::function<void(std::int64_t, const Reading&)>& visit) const {
  const std::vector<Dynamics> dynamics = dynamics_of(cells);
  ExponentEstimator estimate(observed_);
  Reading reading{
      kernel::ok,
      Regime::undecided,
      {.variables = model_.size(), .exponents = {}, .duration = observed_, .zero = zero_}};
  for (std::int64_t place = 0; place < batch.count(); ++place) {
    reading.status = batch.status(place);
    if (reading.status == kernel::ok && !gather(batch, place, estimate, reading.evidence)) {
      reading.status = kernel::not_a_number_status;
    }
    reading.evidence.dynamics = dynamics[place];
    if (reading.status == kernel::ok) {
      add_bias(reading.evidence);
    }
    reading.regime = reading.status == kernel::ok         ? classify(reading.evidence)
                     : reading.status == kernel::diverged ? Regime::divergent
                                                          : Regime::undecided;
    visit(place, reading);
  }
}

} // namespace shoal
