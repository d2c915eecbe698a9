// What `measure` reads jumps with the drift. While the state slides, it is the same mixture of its
// values on both sides, as a harvest is that holds a stock on its threshold.
#pragma once

#include "host/model/switching/holds.hpp"
#include "host/model/switching/surfaces.hpp"

namespace shoal {

/// Puts the modes of the known surfaces into the model's signals. `drift` is that under fixed
/// sides.
void mix_quantities(Model& model, Surfaces& surfaces, const State& drift,
                    const std::vector<Hold>& holds);

} // namespace shoal
