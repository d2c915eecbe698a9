// A model's equations as a book sets them.
#pragma once

#include "host/model/source.hpp"

namespace shoal {

/// An `aligned` environment for a checked model, with its names and pieces as they are written.
std::string latex_of(const ModelSource& model);

} // namespace shoal
