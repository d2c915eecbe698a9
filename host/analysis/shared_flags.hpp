#pragma once

#include "host/run/options.hpp"

namespace shoal {

/// The flags of every analysis.
const std::vector<Flag>& shared_flags();

} // namespace shoal
