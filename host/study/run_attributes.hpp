// What the root of a result says of the run that made it.
#pragma once

#include "host/run/checkpoint.hpp"
#include "host/study/plan.hpp"

namespace shoal {

/// The device of a run that was stopped while it compiled.
inline constexpr const char* no_device = "none yet";

std::string new_run_id();

/// The attributes that change while it runs.
std::map<std::string, double> numbers_of(const Checkpoint& checkpoint, bool is_finished);

/// All of them. The device may be null.
Attributes run_attributes(const Plan& plan, const Device* device, const Checkpoint& checkpoint,
                          bool is_finished);

} // namespace shoal
