#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command basins_command();
void report_basins(const ResultFile& result, Report& report);
void draw_basins(View& view, plot::Figure& figure);

} // namespace shoal
