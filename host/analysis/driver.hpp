// A study from its settings to its files.
#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

struct Console {
  Notify warn = [](const std::string&) {};
  Notify note = warn;
  std::ostream* progress = nullptr;
  bool progress_is_terminal = false;
  const std::atomic<bool>* interrupt = nullptr;
};

struct Finished {
  std::filesystem::path result; ///< Empty after a dry run.
  std::string summary;
  bool interrupted = false;
};

/// After an interruption or a failure of the device, the file keeps the finished cells.
Finished run_study(const Command& command, const ModelSource& model, Options options,
                   const Console& console);

} // namespace shoal
