// A study from its settings to its files.
#pragma once

#include "host/analysis/analysis.hpp"
#include "host/run/ranks.hpp"

namespace shoal {

struct Console {
  Notify warn = [](const std::string&) {};
  Notify note = warn;
  std::ostream* progress = nullptr;
  bool progress_is_terminal = false;
  const std::atomic<bool>* interrupt = nullptr;
  Ranks* ranks = nullptr;
};

struct Finished {
  std::filesystem::path result; ///< Empty after a dry run.
  std::string summary;
  bool interrupted = false;
};

/// After an interruption or a failure of the device, the file keeps the finished cells.
Finished run_study(const Command& command, const ModelSource& model, Options options,
                   const Console& console);

/// Finishes a run that was stopped. `flags` are NAME=VALUE, from machine_flags().
Finished resume_study(std::filesystem::path result, const std::vector<std::string>& flags,
                      const Console& console);

/// What every rank but the leader does.
void assist_study(Ranks& ranks, const std::atomic<bool>* interrupt);

} // namespace shoal
