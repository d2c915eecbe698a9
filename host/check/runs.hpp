// Runs a row of the cross-check on one device.
#pragma once

#include "host/check/rows.hpp"
#include "host/device/device.hpp"

#include <map>

namespace shoal {

/// Datasets by name.
using CheckValues = std::map<std::string, std::vector<double>>;

/// The length of a run that is compared with the reference. It is too short for chaos to matter.
double short_time(const CheckRow& row);

/// The model's rates and Jacobian as "values": at a few everyday points, or at `row.steps` points
/// of all sizes.
CheckValues run_functions(const CheckRow& row, const DeviceChoice& device, bool is_short);

/// All datasets of the row's analysis, after short_time() or `row.steps` steps. A `twin` above 0 is
/// the same study, disturbed by as much as rounding disturbs it, in another way for each number.
CheckValues run_analysis(const CheckRow& row, const DeviceChoice& device, bool is_short,
                         int twin = 0);

struct TimedRun {
  double trajectories;
  double seconds;
  std::size_t digest; ///< Of the bits of all datasets.
};
TimedRun run_timed(const SpeedRow& row, const DeviceChoice& device, std::int64_t size);

std::string name_of(const DeviceChoice& device);

} // namespace shoal
