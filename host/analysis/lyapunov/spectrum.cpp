#include "host/analysis/lyapunov/spectrum.hpp"

#include "host/analysis/common/decider.hpp"
#include "host/analysis/common/forcing_terms.hpp"
#include "host/device/reference.hpp"
#include "kernels/math/trigonometric.hpp"

#include <fmt/core.h>

#include <numbers>

namespace shoal {

constexpr int blocks = kernel::LyapunovRows::blocks;

double default_transient(const Setup& setup) {
  const double usual = setup.model.is_map() ? 1000 : 200;
  return setup.transient(std::max(usual, std::ceil(50 * setup.longest_lag)));
}

double default_observed(const Setup& setup) {
  const double usual = setup.model.is_map() ? 10'000 : 1000;
  const double lags = setup.is_noisy() ? 200 : 1000; // Noise has many paths.
  return setup.observed(std::max(usual, std::ceil(lags * setup.longest_lag)));
}

Spectrum::Spectrum(Setup& setup, double from, double transient, double observed, int count,
                   double zero)
    : setup_(setup), model_(setup.model), from_(from), start_(from + transient),
      observed_(observed), count_(count),
      // By Liouville's formula, a flow's exponents add up to the mean trace of its Jacobian. That
      // gives the last one without a vector.
      rows_{model_.size(),
            count == model_.size() && !model_.is_map() && !model_.has_delays() ? count - 1 : count},
      zero_(zero), space_(state_space_of(model_)) {
  setup.limit_step(observed / blocks / kernel::LyapunovRows::attempts_per_record / 2);
  if (const double steps = std::round(observed / setup.stepping.dt); steps < blocks) {
    throw InputError(setup.settings.time.place(),
                     fmt::format("an exponent and its error need at least {} steps, and this is "
                                 "{}. Give a longer --time.",
                                 blocks, steps));
  }
  if (observed + transient < 4 * setup.longest_lag) {
    throw InputError(setup.settings.time.place(),
                     fmt::format("exponents need many times the longest lag, which is {:g}. Give a "
                                 "longer --time, or none.",
                                 setup.longest_lag));
  }
  if (transient < 4 * setup.longest_lag) {
    setup.warnings.push_back(fmt::format(
        "tangent vectors take a few lags to form, so the exponents come out too near to zero. Give "
        "a --transient of {:g} or more.",
        8 * setup.longest_lag));
  }
}

KernelSpec Spectrum::kernel() const {
  const char* const header = "kernels/observers/lyapunov.hpp";
  const ModelParts parts{true, rows_.tangents};
  KernelSpec spec = model_.has_delays()
                        ? kernel_for<kernel::DelayedLyapunov>("DelayedLyapunov", header, parts)
                        : kernel_for<kernel::Lyapunov>("Lyapunov", header, parts);
  spec.add_operations<kernel::ReadSpectra>();
  return spec;
}

Term Spectrum::is_free_flow(TapeWriter& tape) const {
  return model_.is_map() ? 0 : 1 - tape.row(rows_.is_forced());
}

void Spectrum::seed(TapeWriter& tape) const {
  tape.store(rows_.is_forced(),
             only_times_events(model_) ? 0 : forcing_terms(tape, model_).is_forced);
  for (int k = 0; k < rows_.tangents; ++k) {
    for (int i = 0; i < rows_.variables; ++i) {
      tape.store(rows_.vector(k, i), kernel::seed_tangent(k, i));
    }
  }
}

double Spectrum::block_start(int block) const {
  return start_ + setup_.on_step(observed_ * block / blocks);
}

bool Spectrum::round(Batch& batch, std::int64_t number) const {
  // Tangent vectors join for the end of the transient only: they cost most of a step.
  const double aligning =
      std::max(from_, start_ - setup_.on_step(std::max(observed_ / 16, 16 * setup_.longest_lag)));
  const int phase = static_cast<int>(number) + kernel::Lyapunov::Settings::settling;
  const int next = setup_.method.is_adaptive && phase == 0 ? blocks : phase + 1;
  const auto start_of = [&](int which) {
    return which == kernel::Lyapunov::Settings::settling   ? from_
           : which == kernel::Lyapunov::Settings::aligning ? aligning
                                                           : block_start(which);
  };
  batch.advance(start_of(phase), start_of(next),
                kernel::Lyapunov::Settings{phase, start_, observed_ / blocks / 4});

  return next < blocks;
}

void Spectrum::read(Batch& batch, const kernel::SpectrumOutputs& out) const {
  using kernel::ReadSpectra;
  // At a fixed point, adaptive steps grow to their limit of stability, where the state oscillates
  // by about the tolerance. Rest is within 1000 times the rounding, or about 3 tolerances.
  const double rounding =
      std::max(setup_.is_single() ? 0x1p-23 : 0x1p-52, setup_.stepping.tolerance / 300);
  ReadSpectra::Settings settings{rows_,     out,   model_.is_map(), space_,
                                 observed_, zero_, rounding,        {}};
  for (int i = 0; i < ReadSpectra::width; ++i) {
    const double sine = kernel::sin((i + 0.5) * std::numbers::pi / ReadSpectra::width);
    settings.weights[i] = sine * sine;
  }
  batch.diagnose();
  batch.run_on_columns<ReadSpectra>(settings, ReadSpectra::scratch_rows(count_));
}

} // namespace shoal
