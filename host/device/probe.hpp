#pragma once

#include "host/device/device.hpp"

namespace shoal {

/// Evaluates a model on a device, with its parameters as its file gives them. For each point in
/// turn the result holds the drift, then the Jacobian column by column.
std::vector<double> probe(const Model& model, const DeviceChoice& choice, Precision precision,
                          double time, const std::vector<std::vector<double>>& points);

} // namespace shoal
