#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command basins_command();

} // namespace shoal
