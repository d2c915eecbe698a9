#pragma once

#include "tests/support/study.hpp"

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

} // namespace shoal::test
