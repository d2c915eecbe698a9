#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command lyapunov_command();
/// The cells whose `regime` is undecided although they did not fail.
std::int64_t unsettled_cells(const ResultFile& result);

void report_spectrum(const ResultFile& result, Report& report);
void draw_spectrum(View& view, plot::Figure& figure);

} // namespace shoal
