#pragma once

#include "host/model/source.hpp"

namespace shoal::xpp {

/// Reads an XPPAUT .ode file. What shoal cannot run is refused by name and line, if the trajectory
/// depends on it.
ModelSource read(const std::string& text, const std::string& file, ModelFiles files);

} // namespace shoal::xpp
