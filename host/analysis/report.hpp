// A result in words.
#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

/// The summary that follows a run, with its warnings.
Report report_on(const ResultFile& result);

/// A line for each dataset: its name, axes and meaning.
std::vector<std::string> dataset_lines(const ResultFile& result);

/// The stepper, times and --set values, in one line.
std::string settings_text(const ResultFile& result);

/// The stepper of a run; one with no name if it took no steps.
Method method_of(const ResultFile& result);
bool has_fixed_step(const ResultFile& result);

/// How many cells fall in each category of a dataset.
std::vector<std::int64_t> tally(const ResultFile& result, const std::string& dataset);
/// "periodic 812 (81.2 %), chaotic 188 (18.8 %)".
std::string tally_text(const ResultFile& result, const std::string& dataset);

/// "from 0.1 to 3.5", over the values that are numbers.
std::string range_text(const ResultFile& result, const std::string& dataset);
std::int64_t count_where(const ResultFile& result, const std::string& dataset,
                         const std::function<bool(double)>& test);

/// "0.9056 ± 0.0042": the value to the digits that its error allows.
std::string with_error(double value, double error);

} // namespace shoal
