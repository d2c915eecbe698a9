#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command ensemble_command();

} // namespace shoal
