#pragma once

#include "host/study/command.hpp"

namespace shoal {

class ErrorSettings;

Command exact_command();
/// Of a setup of that command.
const ErrorSettings& errors_in(const Setup& setup);

} // namespace shoal
