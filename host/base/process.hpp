#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace shoal {

struct ProcessResult {
  int status = -1; ///< The exit status, 128 + the signal that ended it, or -1 if it did not start.
  std::string output; ///< Standard output and standard error together.
};

/// Runs a program from the PATH and waits for it. No shell sees the arguments.
ProcessResult run_process(const std::vector<std::string>& arguments,
                          const std::filesystem::path& folder = {});

/// An environment variable, or "" if it is not set.
std::string environment(const char* name);

} // namespace shoal
