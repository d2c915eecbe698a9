#pragma once

#include "host/study/command.hpp"

namespace shoal {

Command passage_command();

} // namespace shoal
