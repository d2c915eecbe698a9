#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command lyapunov_command();

} // namespace shoal
