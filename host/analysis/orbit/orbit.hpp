#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command orbit_command();

} // namespace shoal
