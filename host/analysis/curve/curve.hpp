#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command curve_command();

} // namespace shoal
