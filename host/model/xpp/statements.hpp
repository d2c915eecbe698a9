#pragma once

#include "host/base/error.hpp"

#include <vector>

namespace shoal::xpp {

/// The statements of an .ode file up to `done`: continued lines joined, comments gone and arrays
/// written out.
std::vector<Located> statements_of(const std::string& text, const std::string& file);

std::string lower_case(std::string text);

} // namespace shoal::xpp
