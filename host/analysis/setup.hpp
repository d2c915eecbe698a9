// The part of a study that all analyses share: model, grid, stepper and device.
#pragma once

#include "host/device/device.hpp"
#include "host/run/grid.hpp"
#include "host/run/options.hpp"

namespace shoal {

inline constexpr double max_steps = 1e15;

struct Setup {
  Options options;
  Model model;
  Grid grid;
  Method method;
  double dt = 1;
  std::int64_t paths = 1; ///< In each cell.
  std::uint64_t seed = 1;
  Precision precision = Precision::double_precision;
  DeviceChoice device;
  std::int64_t tile_size = 0; ///< 0 to choose one.

  /// A time in steps, where the flag of this name gave it.
  [[nodiscard]] double in_steps(double time, const std::string& flag) const;
  /// The whole steps that cover the time that a flag gives.
  std::int64_t steps(const std::string& flag, double fallback, bool may_be_zero);
};

/// The flags of every analysis.
const std::vector<Flag>& shared_flags();

/// Applies and checks the shared flags.
Setup make_setup(ModelSource source, Options options);

} // namespace shoal
