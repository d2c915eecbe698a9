// Measures Lyapunov spectra on a batch, for `lyapunov` and for the attractors of `basins`.
#pragma once

#include "host/analysis/lyapunov/regime.hpp"
#include "host/study/analysis.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/reduce/spectrum.hpp"

namespace shoal {

class Spectrum {
public:
  /// Runs from time `from`, and measures the first `count` exponents after the transient. For
  /// `zero`, see kernel::Evidence.
  Spectrum(Setup& setup, double from, double transient, double observed, int count,
           double zero = 0);

  [[nodiscard]] KernelSpec kernel() const;
  [[nodiscard]] std::int64_t rows() const { return rows_.count(); }
  [[nodiscard]] int count() const { return count_; }

  /// Adds the tangent vectors to the tape that starts a trajectory.
  void seed(TapeWriter& tape) const;
  /// One round for Batch::play().
  bool round(Batch& batch, std::int64_t number) const;
  /// Has a kernel write the spectra after the last round.
  void read(Batch& batch, const kernel::SpectrumOutputs& out) const;
  /// Whether a cell is a flow without forcing.
  [[nodiscard]] Term is_free_flow(TapeWriter& tape) const;

private:
  [[nodiscard]] double block_start(int block) const;

  const Setup& setup_;
  const Model& model_;
  double from_;
  double start_;
  double observed_;
  int count_;
  kernel::Lyapunov::Rows rows_;
  double zero_;
  kernel::StateSpace space_;
};

/// The times that the flags give, or else those that suit the model.
double default_transient(const Setup& setup);
double default_observed(const Setup& setup);

inline Axis order_axis(int count) {
  return {
      .name = "order", .description = "order of the exponent", .counted = count, .counted_from = 1};
}

inline Dataset regime_dataset(const std::string& name, std::vector<std::string> axes = {}) {
  return {name,
          "kind of motion",
          std::move(axes),
          Dataset::category,
          regime_names,
          static_cast<double>(Regime::undecided)};
}

} // namespace shoal
