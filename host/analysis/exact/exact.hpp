#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command exact_command();

} // namespace shoal
