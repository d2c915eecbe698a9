// Variables that live on a circle.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// Gives a circle to each variable that the model uses only through periodic functions, and to
/// those that it uses besides only through their differences. Declared circles stay.
void find_angles(Model& model);

/// Whether a map or an event wraps the angle by a `mod` of its own. On the cylinder that is taken
/// away, so that the turns can be counted.
bool lift_angle(Model& model, int variable);

/// A section that is linear in angles, as one that is met in every turn.
NodeId section_on_cylinder(Model& model, NodeId event);

} // namespace shoal
