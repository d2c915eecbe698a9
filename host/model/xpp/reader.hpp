#pragma once

#include "host/model/source.hpp"

namespace shoal::xpp {

/// Reads an XPPAUT .ode file. What shoal cannot run is refused by name and line.
ModelSource read(const std::string& text, const std::string& file);

} // namespace shoal::xpp
