#pragma once

#include "host/study/command.hpp"

namespace shoal {

Commands all_commands();

} // namespace shoal
