// Flags that are given more than once, although only the last value counts.
#pragma once

#include "host/study/flag_text.hpp"

namespace shoal {

/// A warning if these values of a flag, in the order given, differ. For --set, --within and
/// --select, there is one for each name whose values differ.
std::vector<std::string> conflicts_among(const std::string& flag,
                                         const std::vector<std::string>& values);

/// The same for all flags. Values conflict only within a layer, and only if no later layer
/// overrides them.
std::vector<std::string> conflicts_in(const FlagText& text, const std::vector<Flag>& flags);

} // namespace shoal
