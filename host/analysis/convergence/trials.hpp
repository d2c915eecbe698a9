// The flags of `convergence`, and the runs that they ask for.
#pragma once

#include "host/study/setup.hpp"

namespace shoal::convergence {

/// One run of all cells.
struct Trial {
  std::string method;
  double dt = INFINITY; ///< With a tolerance, the longest step.
  double tolerance = 0;
};

/// Each of some methods at each of some steps, or tolerances.
struct Ladder {
  bool is_adaptive = false;
  std::vector<std::string> methods{};
  std::vector<double> rungs{}; ///< From the coarsest.

  [[nodiscard]] std::vector<Trial> trials() const;
};

struct Trials {
  Trial own; ///< What the shared flags and the model's defaults choose.
  Trial reference{};
  Trial check{}; ///< Without noise, a second method that says how good the reference is.
  Ladder fixed{false};
  Ladder adaptive{true};
  std::vector<double> times{};
  double accuracy = 0;

  /// The ladder's fixed steps, and the study's own or its longest adaptive one.
  [[nodiscard]] std::vector<double> steps() const;
};

/// Within a relative `slack`, which is by default that of Setup::in_steps().
bool is_multiple(double time, double step, double slack = 1e-13);

struct ConvergenceSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Given method_list = text("methods", "NAME1,NAME2", "The methods to compare (default: all)");
  Setting<std::vector<double>> steps =
      parsed({"steps", "H1,H2", "The steps of those with a fixed step"}, parse_rungs);
  Setting<std::vector<double>> tolerances =
      parsed({"tolerances", "EPS1,EPS2", "The tolerances of the adaptive ones"}, parse_rungs);
  Setting<Assignment> exact = parsed(
      {"exact", "VAR=EXPR", "A variable's solution in closed form, as a function of t", true},
      [](const Located& text) { return parse_assignment(text, "VAR=EXPR"); });
  Number accuracy = number(
      "accuracy", "EPS", "The relative error that is small enough (default 1e-3; 0.01 with noise)");
  Count samples =
      count("samples", "N",
            "Evenly spaced times at which to compare (default up to 2001; 11 with noise)");
  std::map<int, Extra> closed_forms; ///< By variable.

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional, .default_paths = 10'000, .series = Traits::by_default};
  }
  [[nodiscard]] const Given* size_flag() const override { return &samples; }
  void amend(ModelSource& source) override;
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;

  /// Positive numbers, which it sorts from the largest.
  static std::vector<double> parse_rungs(const Located& list);
};

/// Throws InputError.
Trials read_trials(const Setup& setup, const ConvergenceSettings& settings);

} // namespace shoal::convergence
