#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command orbit_command();
void report_orbit(const ResultFile& result, Report& report);
void draw_orbit(View& view, plot::Figure& figure);

} // namespace shoal
