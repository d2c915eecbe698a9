// What `passage` and `exact` have in common.
#pragma once

#include "host/analysis/common/sampling.hpp"

namespace shoal {

/// --until.
struct ConditionSettings {
  explicit ConditionSettings(Settings& settings);

  /// Throws if a condition is given twice.
  void add_to(ModelSource& source) const;

  Setting<Located> until;
};

/// Throws if a condition holds at the start of every cell.
void check_start(const Setup& setup);

Axis condition_axis(const Model& model);
/// The times of a survival curve: from --at or --samples, or else 0 and `count` more, evenly in
/// the logarithm, since the time scale is not known beforehand.
std::vector<double> survival_times(const SampleSettings& settings, double earliest, double horizon,
                                   std::int64_t count);

} // namespace shoal
