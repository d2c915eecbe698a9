// A study that is read and checked, before any file is touched.
#pragma once

#include "host/run/progress.hpp"
#include "host/run/ranks.hpp"
#include "host/study/analysis.hpp"
#include "host/study/dry_run.hpp"
#include "host/study/record.hpp"

namespace shoal {

/// A study as the user asks for it.
struct Request {
  Commands commands; ///< All that there are.
  std::string command;
  ModelSource model;
  FlagText flags;
  /// The user has just given the flags, so repeated ones get a warning. A resumed run and `check`
  /// repeat flags on purpose.
  bool is_from_user = false;
  CaseTable cases{}; ///< See make_setup().
};

/// How a run talks to its caller, and to other ranks.
struct Console {
  Notify warn = [](const std::string&) {};
  Notify note = warn;
  std::ostream* progress = nullptr;
  bool progress_is_terminal = false;
  const std::atomic<bool>* interrupt = nullptr;
  Ranks* ranks = nullptr;
  ProgressBar::Listener on_progress{};
};

class Plan {
public:
  /// Throws InputError, also for a study beyond the limits. The console must outlive the plan.
  Plan(Request request, const Console& console);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  /// Compiles the kernel. Throws Interrupted once the console's `interrupt` is set.
  [[nodiscard]] std::unique_ptr<Device> open() const;
  [[nodiscard]] DryRun dry_run(const Device& device) const;
  [[nodiscard]] RunState run_state(const Device& device) const;
  /// For this much work, in paths times their duration.
  [[nodiscard]] ProgressBar progress_bar(double total) const;
  [[nodiscard]] Passes passes() const;
  /// See Schedule. The CPU's kernel is compiled when a pass first needs it.
  [[nodiscard]] std::function<const Device*(const Workload&)>
  narrow_device(const Device& device) const;

  const Console& console;
  const Command& command;
  Record record;
  Setup setup;
  std::unique_ptr<Analysis> analysis;
  double checkpoint_seconds;

private:
  [[nodiscard]] KernelSpec complete(KernelSpec spec) const;
  [[nodiscard]] DeviceChoice choice_for(double side_by_side) const;
};

} // namespace shoal
