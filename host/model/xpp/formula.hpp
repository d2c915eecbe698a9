// Rewrites an XPPAUT formula as an expression of shoal's that means the same.
#pragma once

#include "host/model/source.hpp"

#include <functional>

namespace shoal::xpp {

struct Vocabulary {
  /// How to write a name that comes in lower case; nothing if the file has no such name.
  std::function<std::optional<std::string>(const std::string&)> name;
  /// Receives the functions that XPPAUT has and shoal must be given.
  std::vector<UserFunction>& functions;
};

std::string translate(const Located& formula, const Vocabulary& vocabulary);

} // namespace shoal::xpp
