#pragma once

#include <atomic>
#include <filesystem>
#include <string>
#include <vector>

namespace shoal {

struct ProcessResult {
  int status = -1; ///< The exit status, 128 + the signal that ended it, or -1 if it did not start.
  std::string output; ///< Standard output and standard error together.
};

/// Runs a program from the PATH and waits for it. No shell sees the arguments.
/// Once `interrupt` is set, it ends the program and all that it started, and throws Interrupted.
/// `variables` are NAME=VALUE, and prevail over the environment.
ProcessResult run_process(const std::vector<std::string>& arguments,
                          const std::filesystem::path& folder = {},
                          const std::atomic<bool>* interrupt = nullptr,
                          const std::vector<std::string>& variables = {});

/// An environment variable, or "" if it is not set.
std::string environment(const char* name);

} // namespace shoal
