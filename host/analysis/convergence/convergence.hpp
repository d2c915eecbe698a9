#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command convergence_command();

} // namespace shoal
