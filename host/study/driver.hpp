// A study from its request to its result.
#pragma once

#include "host/study/plan.hpp"

namespace shoal {

struct Finished {
  enum Kind { computed, interrupted, dry, was_finished };
  Kind kind = computed;
  std::filesystem::path result{}; ///< Empty if nothing was written.
  DryRun dry_run{};
  bool wants_summary = false;
  bool wants_picture = false;
};

/// After an interruption or a failure of the device, the file keeps the finished cells.
Finished run_study(Request request, const Console& console);

/// Finishes a run that was stopped. `flags` are NAME=VALUE, from machine_flags().
Finished resume_study(Commands commands, std::filesystem::path result,
                      const std::vector<std::string>& flags, const Console& console);

/// What every rank but the leader does.
void assist_study(Commands commands, Ranks& ranks, const std::atomic<bool>* interrupt);

} // namespace shoal
