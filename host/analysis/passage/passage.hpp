#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

Command passage_command();
std::unique_ptr<Analysis> make_rare_passage(Setup& setup);
void report_passage(const ResultFile& result, Report& report);
void draw_passage(View& view, plot::Figure& figure);

/// Where a survival curve has done all but a thousandth of its fall.
double end_of_interest(const std::vector<double>& times, const std::vector<double>& survival);

} // namespace shoal
