// What a summary says of cells that ran until they were decided.
#pragma once

#include "host/present/summary.hpp"

namespace shoal {

bool ran_until_decided(const ResultFile& result);

/// When cells were decided, and for each kind of undecided cell what would help.
void summarize_verdicts(const ResultFile& result, Summary& summary);

/// The causes and the remedy, where a trajectory sits on an unstable "fixed point" or "cycle".
std::string why_stuck(const std::string& orbit);

/// "Raise --max-time ...", with the limit that the run had.
std::string advice_to_run_longer(const ResultFile& result);

} // namespace shoal
