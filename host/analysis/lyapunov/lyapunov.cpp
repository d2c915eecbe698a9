#include "host/analysis/lyapunov/lyapunov.hpp"

#include "host/analysis/common/cell_analysis.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"

namespace shoal {
namespace {

struct LyapunovSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Count exponents = count("exponents", "K", "Compute only the first K exponents (default: all)");
  Number zero = number("zero", "EPS", "Count |exponent| < EPS as zero, whatever its error");

  [[nodiscard]] Traits traits() const override { return {.follows = true}; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Lyapunov : public CellAnalysis {
public:
  Lyapunov(Setup& setup, const LyapunovSettings& settings)
      : CellAnalysis(setup), transient_(setup.transient(setup.model.is_map() ? 1000 : 200)),
        observed_(setup.observed(setup.model.is_map() ? 10'000 : 1000)),
        spectrum_(
            setup, 0, transient_, observed_,
            static_cast<int>(settings.exponents.within(setup.model.size(), 1, setup.model.size())),
            settings.zero.is_given() ? std::optional(settings.zero.positive(1)) : std::nullopt) {
    layout_.axes = {spectrum_.order_axis()};
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return spectrum_.kernel(); }

private:
  [[nodiscard]] std::int64_t rows() const override { return spectrum_.rows(); }
  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  [[nodiscard]] Cells measure(Batch& batch) const override {
    spectrum_.seed(batch);
    batch.play({}, [&](std::int64_t round) { return spectrum_.round(batch, round); });
    Cells cells;
    auto& exponents = cells[exponents_];
    auto& errors = cells[errors_];
    spectrum_.read(batch, batch.cells(), [&](std::int64_t, const Spectrum::Reading& reading) {
      const bool is_ok = reading.status == kernel::ok;
      cells[status_dataset].push_back(reading.status);
      cells[regime_].push_back(static_cast<double>(reading.regime));
      cells[dimension_].push_back(is_ok ? kaplan_yorke(reading.evidence) : NAN);
      for (int k = 0; k < spectrum_.count(); ++k) {
        exponents.push_back(is_ok ? reading.evidence.exponents[k].value : NAN);
        errors.push_back(is_ok ? reading.evidence.exponents[k].error : NAN);
      }
    });
    return cells;
  }

  [[nodiscard]] std::vector<DatasetId> compared() const override {
    return {regime_, exponents_, errors_};
  }

  [[nodiscard]] bool differ(const Cells& up, const Cells& down, std::size_t cell) const override {
    const double first = up[regime_][cell];
    const double second = down[regime_][cell];
    if (std::max(first, second) == static_cast<double>(Regime::undecided)) {
      return false;
    }
    bool differs = first != second;
    for (std::size_t k = cell * spectrum_.count(); k < (cell + 1) * spectrum_.count(); ++k) {
      differs = differs || std::abs(up[exponents_][k] - down[exponents_][k]) >
                               5 * (up[errors_][k] + down[errors_][k]);
    }
    return differs;
  }

  double transient_;
  double observed_;
  Spectrum spectrum_;
  DatasetId exponents_ = layout_.add({"exponents", "Lyapunov exponents, descending", {"order"}});
  DatasetId errors_ = layout_.add({"exponent_error", "standard error of each exponent", {"order"}});
  DatasetId dimension_ = layout_.add({"kaplan_yorke", "Kaplan-Yorke dimension"});
  DatasetId regime_ = layout_.add(regime_dataset("regime"));
};

std::unique_ptr<Analysis> LyapunovSettings::prepare(Setup& setup) const {
  return std::make_unique<Lyapunov>(setup, *this);
}

} // namespace

Command lyapunov_command() {
  return {"lyapunov", "Lyapunov exponents with their errors, and the regime",
          "shoal lyapunov two-predators --vary d=0:0.15:100 --vary h=2.5:3.5:100 -o map.h5",
          read_settings<LyapunovSettings>};
}

} // namespace shoal
