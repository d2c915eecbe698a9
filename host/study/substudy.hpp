// A study within a study: another command on the same model, cells and device.
#pragma once

#include "host/io/sink.hpp"
#include "host/study/record.hpp"

namespace shoal {

struct Substudy {
  std::string command;
  /// Names and values. Times, steps and the method come from these alone.
  std::vector<std::pair<std::string, std::string>> flags;
};

/// `record` and `flags` are those of the whole study, which has also given any warnings. Throws
/// Interrupted if it is stopped.
MemorySink run_substudy(const Substudy& study, Commands commands, const Record& record,
                        const FlagText& flags, const std::atomic<bool>* interrupt);

} // namespace shoal
