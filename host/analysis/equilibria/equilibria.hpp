#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command equilibria_command();
void report_equilibria(const ResultFile& result, Report& report);
void draw_equilibria(View& view, plot::Figure& figure);

} // namespace shoal
