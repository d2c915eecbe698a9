#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command simulate_command();

} // namespace shoal
