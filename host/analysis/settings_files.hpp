#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

/// The command's own flags, then the shared ones.
std::vector<Flag> flags_of(const Command& command);

/// Adds the flags from a --config file, if `options` names one, and from the model's [defaults].
void add_settings_from_files(const Command& command, const ModelSource& model, Options& options);

} // namespace shoal
