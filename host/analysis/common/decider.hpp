// Runs the cells of a batch until each is decided. `lyapunov`, `orbit` and `basins` share it.
#pragma once

#include "host/analysis/lyapunov/regime.hpp"
#include "host/model/forcing.hpp"
#include "host/study/analysis.hpp"
#include "kernels/reduce/verdicts.hpp"

namespace shoal {

kernel::StateSpace state_space_of(const Model& model);

class Decider {
public:
  /// The steps after which a cell is undecided, unless --max-time or --max-steps is given.
  static constexpr double default_work = 1 << 21;

  /// Reads --accuracy and --max-time, if the setup decides. With delays, it measures at least this
  /// many exponents.
  explicit Decider(const Setup& setup, int exponents = 0);
  static kernel::DecisionRows rows_for(const Model& model, int exponents = 0);

  /// The routines of a decision. An analysis that records adds the one that observes.
  [[nodiscard]] KernelSpec kernel() const;
  [[nodiscard]] kernel::DecisionRows rows() const { return rows_; }
  /// An analysis may change these before it runs.
  kernel::DecisionSettings& settings() { return settings_; }
  [[nodiscard]] const kernel::DecisionSettings& settings() const { return settings_; }

  /// Has decided cells recorded, each in the slot of the store that it finds in this row.
  void record_in_slots(std::int64_t slot_row);

  /// Adds what a decision needs to the tape that starts a trajectory.
  void seed(TapeWriter& tape) const;

  /// One round for Batch::play(). `recording` holds the settings of the routine that observes.
  bool round(Batch& batch, std::int64_t number, SettingsBytes recording = {}) const {
    return round(batch, number, recording, settings_);
  }
  bool round(Batch& batch, std::int64_t number, SettingsBytes recording,
             kernel::DecisionSettings settings) const;

private:
  void read_limits();
  void write_tapes();

  const Setup& setup_;
  kernel::DecisionRows rows_;
  kernel::DecisionSettings settings_{};
  double work_limit_ = default_work;
  Tape undecided_; ///< These two are for Batch::sum().
  Tape progress_;
  Tape slots_;
};

/// The datasets of a verdict.
struct VerdictDatasets {
  VerdictDatasets(const Model& model, Layout& layout);

  DatasetId decided_at;
  DatasetId grounds;
};

} // namespace shoal
