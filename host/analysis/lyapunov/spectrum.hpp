// Measures Lyapunov spectra on a batch, for `lyapunov` and for the attractors of `basins`.
#pragma once

#include "host/analysis/lyapunov/regime.hpp"
#include "host/study/analysis.hpp"
#include "kernels/observers/lyapunov.hpp"

namespace shoal {

class Spectrum {
public:
  /// Runs from time `from`, and measures the first `count` exponents after the transient. For
  /// `zero`, see Evidence.
  Spectrum(Setup& setup, double from, double transient, double observed, int count,
           std::optional<double> zero = {});

  [[nodiscard]] KernelSpec kernel() const;
  [[nodiscard]] std::int64_t rows() const { return rows_.count(); }
  [[nodiscard]] int count() const { return count_; }

  /// Gives a prepared batch its tangent vectors.
  void seed(Batch& batch) const;
  /// One round for Batch::play(). After the last, the tile is fetched.
  bool round(Batch& batch, std::int64_t number) const;

  struct Reading {
    int status;
    Regime regime;
    Evidence evidence;
  };
  /// Visits the path at each place, whose cell `cells` gives.
  void read(Batch& batch, const std::vector<std::int64_t>& cells,
            const std::function<void(std::int64_t place, const Reading&)>& visit) const;

private:
  [[nodiscard]] double block_start(int block) const;
  [[nodiscard]] BlockMeans means(Batch& batch, std::int64_t place, int record) const;
  bool gather(Batch& batch, std::int64_t place, ExponentEstimator& estimate,
              Evidence& evidence) const;
  [[nodiscard]] std::vector<Dynamics> dynamics_of(const std::vector<std::int64_t>& cells) const;

  const Setup& setup_;
  const Model& model_;
  double from_;
  double start_;
  double observed_;
  int count_;
  kernel::Lyapunov::Rows rows_;
  std::optional<double> zero_;
};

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
