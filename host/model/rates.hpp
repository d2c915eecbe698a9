// The right-hand sides of a model, by the names that expressions give them.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// "dx/dt", or "x_next" in a map.
std::string rate_name(const Model& model, int variable);
/// The drift as the model states it, or a map's next value within its bounds.
NodeId rate_of(Model& model, int variable);

} // namespace shoal
