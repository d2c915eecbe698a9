#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command measure_command();

} // namespace shoal
