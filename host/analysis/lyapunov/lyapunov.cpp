#include "host/analysis/lyapunov/lyapunov.hpp"

#include "host/analysis/cell_analysis.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"

namespace shoal {
namespace {

class Lyapunov : public CellAnalysis {
public:
  explicit Lyapunov(Setup& setup)
      : CellAnalysis(setup),
        transient_(setup.time("transient", setup.model.is_map() ? 1000 : 200, true)),
        observed_(setup.time("time", setup.model.is_map() ? 10'000 : 1000, false)),
        spectrum_(setup, 0, transient_, observed_,
                  static_cast<int>(setup.options.count("exponents", setup.model.size(), 1,
                                                       setup.model.size()))) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return spectrum_.kernel(); }

private:
  [[nodiscard]] Layout own_layout() const override {
    return {{},
            {spectrum_.order_axis()},
            {{"exponents", "Lyapunov exponents, descending", {"order"}},
             {"exponent_error", "standard error of each exponent", {"order"}},
             {"kaplan_yorke", "Kaplan-Yorke dimension"},
             regime_dataset("regime")}};
  }

  [[nodiscard]] std::int64_t rows() const override { return spectrum_.rows(); }
  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  [[nodiscard]] Harvest measure(Batch& batch) const override {
    spectrum_.seed(batch);
    Harvest harvest =
        batch.play({}, [&](std::int64_t round, Harvest&) { return spectrum_.round(batch, round); });
    auto& exponents = harvest["exponents"];
    auto& errors = harvest["exponent_error"];
    spectrum_.read(batch, batch.cells(), [&](std::int64_t, const Spectrum::Reading& reading) {
      const bool is_ok = reading.status == kernel::ok;
      harvest["status"].push_back(reading.status);
      harvest["regime"].push_back(static_cast<double>(reading.regime));
      harvest["kaplan_yorke"].push_back(is_ok ? kaplan_yorke(reading.evidence) : NAN);
      for (int k = 0; k < spectrum_.count(); ++k) {
        exponents.push_back(is_ok ? reading.evidence.exponents[k].value : NAN);
        errors.push_back(is_ok ? reading.evidence.exponents[k].error : NAN);
      }
    });
    return harvest;
  }

  [[nodiscard]] std::vector<std::string> compared() const override {
    return {"regime", "exponents", "exponent_error"};
  }

  [[nodiscard]] bool differ(const Harvest& up, const Harvest& down,
                            std::size_t cell) const override {
    const double first = up.at("regime")[cell];
    const double second = down.at("regime")[cell];
    if (std::max(first, second) == static_cast<double>(Regime::undecided)) {
      return false;
    }
    bool differs = first != second;
    for (std::size_t k = cell * spectrum_.count(); k < (cell + 1) * spectrum_.count(); ++k) {
      differs = differs || std::abs(up.at("exponents")[k] - down.at("exponents")[k]) >
                               5 * (up.at("exponent_error")[k] + down.at("exponent_error")[k]);
    }
    return differs;
  }

  double transient_;
  double observed_;
  Spectrum spectrum_;
};

} // namespace

Command lyapunov_command() {
  return {"lyapunov",
          "Lyapunov exponents with their errors, and the regime",
          "shoal lyapunov two-predators --vary d=0:0.15:100 --vary h=2.5:3.5:100 -o map.h5",
          {{"exponents", "K", "Compute only the first K exponents (default: all)"},
           {"zero", "EPS", "Count |exponent| < EPS as zero, whatever its error"}},
          {.follows = true},
          make_analysis<Lyapunov>,
          report_spectrum,
          draw_spectrum};
}

} // namespace shoal
