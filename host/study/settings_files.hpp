#pragma once

#include "host/study/command.hpp"

namespace shoal {

/// Adds the flags from a --config file, if `flags` names one, and from the model's [defaults].
/// Those may hold the flags of any of the commands.
void add_flags_from_files(Commands commands, const Command& command, const ModelSource& model,
                          FlagText& flags);

} // namespace shoal
