// Sobol's indices, for a finished result of `measure --sensitivity`.
#pragma once

#include "host/present/commands.hpp"

namespace shoal {

void summarize_sensitivity(const ResultFile& result, Summary& summary);
void draw_sensitivity(const View& view, plot::Figure& figure);

} // namespace shoal
