// Before any work, all ranks show that they would give the same bits.
#pragma once

#include "host/device/device.hpp"
#include "host/run/ranks.hpp"

namespace shoal {

/// What a rank does once it has opened its device.
void report_ready(Ranks& ranks, const Device& device);

/// The leader waits for those reports, and gives each rank's number of workers. Throws an error
/// that names a rank which failed or differs, and Interrupted once `interrupt` is set.
std::vector<int> await_agreement(Ranks& ranks, const Device& device,
                                 const std::atomic<bool>* interrupt);

} // namespace shoal
