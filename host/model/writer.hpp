#pragma once

#include "host/model/source.hpp"

namespace shoal {

/// A TOML model file that says what an .ode file did. A TOML file comes back as it is.
std::string to_toml(const ModelSource& given);

} // namespace shoal
