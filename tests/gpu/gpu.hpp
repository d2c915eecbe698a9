#pragma once

#include "tests/support/study.hpp"

#include <fstream>
#include <map>

namespace shoal::test {

/// Runs the program with the stand-in in place of any real driver. It must break no rule of CUDA.
inline ProcessResult run_on_stand_in(const TemporaryFolder& folder,
                                     std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   "LD_LIBRARY_PATH=" SHOAL_STAND_IN ":" + environment("LD_LIBRARY_PATH"));
  ProcessResult result = run_program(folder, arguments);
  EXPECT_THAT(result.output, testing::Not(HasSubstr("broken rule")));
  return result;
}

using Counts = std::map<std::string, std::int64_t>;

/// What the stand-in has left in the file that STAND_IN_COUNTS names.
inline Counts read_counts(const std::filesystem::path& path) {
  Counts counts;
  std::ifstream file(path);
  for (std::string name; file >> name;) {
    file >> counts[name];
  }
  return counts;
}

} // namespace shoal::test
