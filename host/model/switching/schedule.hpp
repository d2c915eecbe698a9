#pragma once

#include "host/model/switching/surfaces.hpp"

namespace shoal {

/// The first of an event's times that lies after t.
Expr next_due(const Event& event, Expr t);

/// Writes the functions of the time alone.
void add_schedule(Model& model, const std::vector<Surface>& in_time, Switching& switching);

} // namespace shoal
