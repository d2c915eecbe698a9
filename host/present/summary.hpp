// A result in words.
#pragma once

#include "host/io/result_file.hpp"
#include "host/study/stepper_facts.hpp"
#include "kernels/status.hpp"

namespace shoal {

struct Summary {
  std::vector<std::string> lines;
  std::vector<std::string> warnings;

  /// A line of the form "label   text".
  void add(const std::string& label, const std::string& text);
  /// The lines, each with its end.
  [[nodiscard]] std::string text() const;
};

/// The summary that follows a run, with its warnings.
Summary summary_of(const ResultFile& result);

/// A line for each dataset: its name, axes and meaning.
std::vector<std::string> dataset_lines(const ResultFile& result);

/// The stepper, times and --set values, in one line.
std::string settings_text(const ResultFile& result);
/// The same without the values that flags set.
std::string method_text(const ResultFile& result);

struct Assigned {
  std::string name;
  std::string value;
};

/// What --let and --set give, but for the names that the grid varies.
std::vector<Assigned> assignments_in(const ResultFile& result);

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
