// Variables that live on a circle.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// Gives a circle to each variable that the model uses only through periodic functions, and to
/// those that it uses besides only through their differences. Declared circles stay.
void find_angles(Model& model);

/// A map's next value of an angle, without a `mod` by its circle around it.
NodeId lifted_drift(Model& model, int variable);

/// A section that is linear in angles, as one that is met in every turn.
NodeId section_on_cylinder(Model& model, NodeId event);

} // namespace shoal
