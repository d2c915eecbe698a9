// Each path measures its exponents over given times, as a run without noise does. A first pass
// takes twice the step, and the gap to the second shows the step's bias.
#include "host/analysis/lyapunov/noisy_delayed.hpp"

#include "host/analysis/common/failures.hpp"
#include "host/analysis/lyapunov/noisy.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"
#include "host/model/delays.hpp"

#include <algorithm>

namespace shoal {
namespace {

class LyapunovWithNoiseAndDelays : public Analysis {
public:
  LyapunovWithNoiseAndDelays(Setup& setup, int count, double zero)
      : Analysis(setup), count_(count), zero_(zero), transient_(default_transient(setup)),
        observed_(default_observed(setup)), spectrum_(setup, 0, transient_, observed_, count) {
    layout_.axes = {order_axis(count)};
    if (!setup.model.is_map()) {
      coarse_ = layout_.add({"coarse_exponents", "the exponents at twice the step", {"order"}});
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return spectrum_.kernel(); }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * setup_.paths * (coarse_ ? 2 : 1)),
            transient_ + observed_};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > (coarse_ ? 1 : 0)) {
      return std::nullopt;
    }
    const bool is_coarse = coarse_ && number == 0;
    return make_pass<Nothing>(
        {setup_.grid.cells(), spectrum_.rows(), path_errors_.end() * setup_.paths, setup_.paths},
        [=, this](Batch& batch, Span cells) { return compute(batch, cells, is_coarse); },
        [=, this](Span cells, const Results& results, Nothing&, Sink& out) {
          commit(cells, results, is_coarse, out);
        });
  }

private:
  [[nodiscard]] Results compute(Batch& batch, Span cells, bool is_coarse) const {
    const std::int64_t paths = cells.count * setup_.paths;
    batch.prepare({spectrum_.rows(), paths, paths, path_errors_.end()});
    batch.set_steps(0, setup_.stepping.dt * (is_coarse ? 2 : 1));
    batch.start(start_, {{0, paths}, cells.first, 0, setup_.paths});
    batch.play({}, [&](std::int64_t round) { return spectrum_.round(batch, round); });
    spectrum_.read(batch, {batch[statuses_], batch[unused_], batch[unused_], batch[path_exponents_],
                           batch[path_errors_], count_});
    return batch.take_results();
  }

  /// The mean over the paths that have not failed. Its error comes from their spread, or from each
  /// one's own error if that is more.
  [[nodiscard]] kernel::Estimate mean_of(const Results& results, std::int64_t cell, int k) const {
    std::vector<double> values;
    double own = 0;
    for (std::int64_t path = cell * setup_.paths; path < (cell + 1) * setup_.paths; ++path) {
      if (results[statuses_][path] == kernel::ok) {
        values.push_back(results[path_exponents_][path * count_ + k]);
        own += results[path_errors_][path * count_ + k];
      }
    }
    const auto paths = static_cast<double>(values.size());
    const kernel::Spread spread = kernel::spread_of(values.data(), static_cast<int>(values.size()));
    const double error =
        std::fmax(paths > 1 ? spread.deviation : 0, own / paths) / std::sqrt(paths);
    return {spread.mean, std::isinf(spread.mean) ? 0 : error};
  }

  void commit(Span span, const Results& results, bool is_coarse, Sink& out) const {
    const std::vector<double> coarse =
        coarse_ && !is_coarse ? out.read_cells(coarse_, span) : std::vector<double>();
    Cells cells;
    for (std::int64_t cell = 0; cell < span.count; ++cell) {
      std::vector<kernel::Estimate> exponents;
      double bias = 0;
      for (int k = 0; k < count_; ++k) {
        kernel::Estimate& exponent = exponents.emplace_back(mean_of(results, cell, k));
        cells[is_coarse ? coarse_ : datasets_.exponents].push_back(exponent.value);
        // At order 1, the bias is the whole gap. Chance explains a part of that.
        const double gap = coarse.empty() || std::isinf(exponent.value)
                               ? 0
                               : std::abs(exponent.value - coarse[cell * count_ + k]);
        bias = k == 0 ? gap / exponent.error : bias;
        exponent.error += std::isfinite(gap) ? std::max(gap - exponent.error, 0.0) : 0;
      }
      if (!is_coarse) {
        Failures failures;
        for (const double status : results[statuses_].subspan(cell * setup_.paths, setup_.paths)) {
          failures.add(static_cast<int>(status));
        }
        failures.close(cells, datasets_.failed);
        judge(exponents, bias, failures, cells);
      }
    }
    out.write_cells(span.first, cells);
  }

  /// `bias` is the first exponent's gap between the two steps, in standard errors.
  void judge(const std::vector<kernel::Estimate>& exponents, double bias, const Failures& failures,
             Cells& cells) const {
    const auto sign_of = [&](int k) {
      const double bound = zero_ > 0 ? zero_ : 3 * exponents[k].error;
      return exponents[k].value > bound ? 1 : exponents[k].value < -bound ? -1 : 0;
    };
    const NoisyGrounds grounds = failures.count > 0 ? NoisyGrounds::none
                                 : std::isnan(bias) && std::isfinite(exponents[0].value)
                                     ? NoisyGrounds::coarse_step
                                 : sign_of(0) == 0 ? NoisyGrounds::near_zero
                                                   : NoisyGrounds::averages;
    const Regime regime = failures.first_cause == kernel::diverged ? Regime::divergent
                          : grounds != NoisyGrounds::averages      ? Regime::undecided
                          : sign_of(0) < 0                         ? Regime::synchronised
                          : count_ > 1 && sign_of(1) > 0           ? Regime::hyperchaotic
                                                                   : Regime::chaotic;
    double dimension = NAN;
    double sum = 0;
    for (int k = 0; k < count_; ++k) {
      cells[datasets_.errors].push_back(exponents[k].error);
      dimension = std::isnan(dimension) && sum + exponents[k].value < 0
                      ? k + sum / -exponents[k].value
                      : dimension;
      sum += exponents[k].value;
    }
    cells[datasets_.dimension].push_back(dimension);
    cells[datasets_.regime].push_back(static_cast<double>(regime));
    cells[datasets_.grounds].push_back(static_cast<double>(grounds));
    cells[datasets_.caution].push_back(
        static_cast<double>(bias > 5 ? NoisyCaution::step_bias : NoisyCaution::none));
  }

  int count_;
  double zero_;
  double transient_;
  double observed_;
  Spectrum spectrum_;
  Tape start_ = setup_.tape([this](TapeWriter& tape) {
    tape.begin_trajectory();
    spectrum_.seed(tape);
  });
  // The results of each path.
  Field statuses_{0, 1};
  Field unused_{statuses_.end(), 1};
  Field path_exponents_{unused_.end(), count_};
  Field path_errors_{path_exponents_.end(), count_};

  NoisyDatasets datasets_{layout_};
  DatasetId coarse_;
};

} // namespace

std::unique_ptr<Analysis> noisy_delayed_lyapunov(Setup& setup, int count, double zero) {
  if (!setup.model.source.bounds.empty() ||
      (!setup.model.is_map() && !setup.model.events.empty())) {
    refuse_delays(setup.model,
                  "with both noise and delays, lyapunov takes no bounds, and no events "
                  "in a differential equation. Remove those, or add --no-noise.");
  }
  const DecisionFlags& flags = *setup.own_settings->decision_flags();
  for (const Number* flag : {&flags.accuracy, &flags.max_time}) {
    if (flag->is_from_user()) {
      throw InputError(flag->place(), "with both noise and delays, lyapunov runs for given times. "
                                      "Choose those with --transient and --time.");
    }
  }
  setup.decides = false;
  return std::make_unique<LyapunovWithNoiseAndDelays>(setup, count, zero);
}

} // namespace shoal
