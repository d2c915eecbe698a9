// What `passage`, with or without --rare, and `exact` have in common.
#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Flag until_flag();
/// Hands the model what --until gives. Throws if that is nothing.
void add_conditions(ModelSource& source, Options& options);
/// Throws if a condition holds at the start of every cell.
void check_start(const Setup& setup);

Axis condition_axis(const Model& model);
/// The times of a survival curve: from --at or --samples, or else 0 and `count` more, evenly in
/// the logarithm, since the time scale is not known beforehand.
std::vector<double> survival_times(Options& options, double earliest, double horizon,
                                   std::int64_t count);

/// The clock and the kernel of a simulated passage.
struct Watching {
  explicit Watching(Setup& setup);

  [[nodiscard]] static KernelSpec kernel();
  /// The datasets that both methods write.
  [[nodiscard]] Layout layout(const Model& model) const;
  /// Round 0 of a batch: the transient, and the start of the clock.
  void begin(Batch& batch) const;

  double transient;
  double horizon;
  std::vector<double> times;
};

} // namespace shoal
