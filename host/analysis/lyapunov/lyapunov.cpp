#include "host/analysis/lyapunov/lyapunov.hpp"

#include "host/analysis/common/cell_analysis.hpp"
#include "host/analysis/common/rotation.hpp"
#include "host/analysis/lyapunov/noisy.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"
#include "host/model/delays.hpp"

namespace shoal {
namespace {

struct LyapunovSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Count exponents = count("exponents", "K",
                          "Give only the first K exponents (default: all; with delays, 3 to 8)");
  Number zero = number("zero", "EPS", "Count |exponent| < EPS as zero, whatever its error");
  DecisionFlags decision{*this};

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional,
            .default_paths = 32,
            .follows = true,
            .is_on_cylinder = true,
            .linearizes_noise = true};
  }
  [[nodiscard]] int count_for(const Model& model) const {
    if (model.has_delays()) { // There is no end to them.
      return static_cast<int>(
          exponents.within(std::clamp(model.size(), 3, 8), 1, max_past_vectors));
    }
    return static_cast<int>(exponents.within(model.size(), 1, model.size()));
  }
  [[nodiscard]] double zero_or_none() const { return zero.is_given() ? zero.positive(1) : 0; }
  [[nodiscard]] const DecisionFlags* decision_flags() const override { return &decision; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

/// What both ways of running the command share: the datasets.
class Lyapunov : public CellAnalysis {
protected:
  Lyapunov(Setup& setup, const LyapunovSettings& settings)
      : CellAnalysis(setup), count_(settings.count_for(setup.model)),
        zero_(settings.zero_or_none()) {
    layout_.axes = {order_axis(count_)};
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] double zero() const { return zero_; }

  [[nodiscard]] kernel::SpectrumOutputs outputs(const Batch& batch) const {
    return {output(batch, status_dataset), output(batch, regime_), output(batch, dimension_),
            output(batch, exponents_),     output(batch, errors_), count_};
  }

private:
  [[nodiscard]] std::vector<DatasetId> compared() const override {
    return {regime_, exponents_, errors_};
  }

  [[nodiscard]] bool differ(const Cells& up, const Cells& down, std::size_t cell) const override {
    const double first = up[regime_][cell];
    const double second = down[regime_][cell];
    if (std::max(first, second) == static_cast<double>(Regime::undecided)) {
      return false;
    }
    // A decision stops as soon as its errors are small, and now and then they are too small.
    const bool may_err = setup_.decides && first != static_cast<double>(Regime::fixed_point);
    bool differs = first != second;
    for (std::size_t k = cell * count_; k < (cell + 1) * count_; ++k) {
      differs = differs || std::abs(up[exponents_][k] - down[exponents_][k]) >
                               5 * (up[errors_][k] + down[errors_][k]) +
                                   (may_err ? 0.1 * std::abs(up[exponents_][k]) : 0);
    }
    return differs;
  }

  int count_;
  double zero_;
  DatasetId exponents_ = layout_.add({"exponents", "Lyapunov exponents, descending", {"order"}});
  DatasetId errors_ = layout_.add({"exponent_error", "standard error of each exponent", {"order"}});
  DatasetId dimension_ = layout_.add({"kaplan_yorke", "Kaplan-Yorke dimension"});
  DatasetId regime_ = layout_.add(regime_dataset("regime"));
};

class LyapunovForGivenTimes : public Lyapunov {
public:
  LyapunovForGivenTimes(Setup& setup, const LyapunovSettings& settings)
      : Lyapunov(setup, settings), transient_(default_transient(setup)),
        observed_(default_observed(setup)),
        spectrum_(setup, 0, transient_, observed_, count(), zero()),
        rotation_(setup, layout_, spectrum_.rows()) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return spectrum_.kernel(); }

private:
  [[nodiscard]] std::int64_t rows() const override { return spectrum_.rows(); }
  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  void seed(TapeWriter& tape) const override {
    spectrum_.seed(tape);
    rotation_.seed(tape);
  }

  void measure(Batch& batch) const override {
    batch.play({}, [&](std::int64_t round) {
      const bool goes_on = spectrum_.round(batch, round);
      if (round == 1) { // The transient has two rounds.
        rotation_.start(batch);
      }
      return goes_on;
    });
    spectrum_.read(batch, outputs(batch));
    rotation_.read(batch, outputs_in(batch));
  }

  double transient_;
  double observed_;
  Spectrum spectrum_;
  Rotation rotation_;
};

class LyapunovUntilDecided : public Lyapunov {
public:
  LyapunovUntilDecided(Setup& setup, const LyapunovSettings& settings)
      : Lyapunov(setup, settings), decider_(setup, count()), verdicts_(setup.model, layout_),
        rotation_(setup, layout_, decider_.rows().count()), space_(state_space_of(setup.model)) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = decider_.kernel();
    spec.add_operations<kernel::ReadVerdicts>();
    return spec;
  }

private:
  [[nodiscard]] std::int64_t rows() const override { return decider_.rows().count(); }
  [[nodiscard]] const Decider* decider() const override { return &decider_; }
  void seed(TapeWriter& tape) const override { rotation_.seed(tape); }

  void measure(Batch& batch) const override {
    batch.play({}, [&](std::int64_t round) { return decider_.round(batch, round); });
    batch.run_on_columns<kernel::ReadVerdicts>(
        {decider_.rows(),
         zero(),
         space_,
         outputs(batch),
         {output(batch, verdicts_.decided_at), output(batch, verdicts_.grounds)}});
    rotation_.read(batch, outputs_in(batch));
  }

  Decider decider_;
  VerdictDatasets verdicts_;
  Rotation rotation_;
  kernel::StateSpace space_;
};

std::unique_ptr<Analysis> LyapunovSettings::prepare(Setup& setup) const {
  if (setup.is_noisy()) {
    return noisy_lyapunov(setup, count_for(setup.model), zero_or_none());
  }
  if (setup.settings.paths.is_from_user()) {
    throw InputError(setup.settings.paths.place(),
                     "without noise, lyapunov draws no noisy paths. Leave this out.");
  }
  if (setup.decides) {
    return std::make_unique<LyapunovUntilDecided>(setup, *this);
  }
  return std::make_unique<LyapunovForGivenTimes>(setup, *this);
}

} // namespace

Command lyapunov_command() {
  return {
      "lyapunov",
      "Lyapunov exponents with their errors, and the regime",
      "shoal lyapunov two-predators --vary d=0:0.15:100 --vary h=2.5:3.5:100 -o map.h5",
      read_settings<LyapunovSettings>,
      {{"errors include the bias of the integration, bounds no longer change the exponents, and "
        "a map's exponent that rounding hides is -inf"},
       time_in_floats,
       switches_and_angles,
       stiff_cells,
       located_walls,
       shifted_eigenvalues,
       rare_groups,
       unseen_by_steps}};
}

} // namespace shoal
