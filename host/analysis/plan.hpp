// A study that is read and checked, before any file is touched.
#pragma once

#include "host/analysis/analysis.hpp"
#include "host/analysis/record.hpp"
#include "host/run/ranks.hpp"

namespace shoal {

struct Plan {
  /// Throws InputError, also for a study beyond the limits. `ranks` may be null.
  Plan(const Command& command, const ModelSource& model, Options options, const Ranks* ranks);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  [[nodiscard]] bool is_dry() const { return setup.options.is_on("dry-run"); }
  /// Compiles the kernel. Throws Interrupted once `interrupt` is set.
  [[nodiscard]] std::unique_ptr<Device> open(const Notify& warn, const Notify& note,
                                             const std::atomic<bool>* interrupt) const;
  /// What --dry-run prints.
  [[nodiscard]] std::string describe(const Device& device) const;

  Setup setup;
  Record record;
  std::unique_ptr<Analysis> analysis;
  Layout layout;
  double checkpoint_seconds;
};

} // namespace shoal
