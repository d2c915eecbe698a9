#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command equilibria_command();

} // namespace shoal
