#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command ensemble_command();
void report_ensemble(const ResultFile& result, Report& report);
void draw_ensemble(View& view, plot::Figure& figure);

} // namespace shoal
