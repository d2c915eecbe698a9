#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command lyapunov_command();
void report_spectrum(const ResultFile& result, Report& report);
void draw_spectrum(View& view, plot::Figure& figure);

} // namespace shoal
