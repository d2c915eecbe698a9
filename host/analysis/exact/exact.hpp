#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command exact_command();
void report_exact(const ResultFile& result, Report& report);
void draw_exact(View& view, plot::Figure& figure);

} // namespace shoal
