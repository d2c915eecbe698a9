// Runs the cells of a batch until each is decided. `lyapunov`, `orbit` and `basins` share it.
#pragma once

#include "host/analysis/lyapunov/regime.hpp"
#include "host/model/forcing.hpp"
#include "host/study/analysis.hpp"
#include "kernels/decision/rows.hpp"

namespace shoal {

class Decider {
public:
  /// The steps after which a cell is undecided, unless --max-time or --max-steps is given.
  static constexpr double default_work = 1 << 21;

  /// Reads --accuracy and --max-time, if the setup decides.
  explicit Decider(const Setup& setup);

  /// The routines of a decision. An analysis that records adds the one that observes.
  [[nodiscard]] KernelSpec kernel() const;
  [[nodiscard]] kernel::DecisionRows rows() const { return rows_; }
  /// An analysis may change these before it runs.
  kernel::DecisionSettings& settings() { return settings_; }
  [[nodiscard]] const kernel::DecisionSettings& settings() const { return settings_; }

  /// Readies a prepared batch whose cells have this many paths each.
  void seed(Batch& batch, std::int64_t paths = 1) const;
  /// Within Batch::edit(), lets a path be decided from its state at this time, or leaves it out.
  void reopen(Batch& batch, std::int64_t place, double time) const;
  void leave_out(Batch& batch, std::int64_t place) const;

  /// One round for Batch::play(). After the last, the rows of the decision are fetched.
  /// `recording` holds the settings of the routine that observes.
  bool round(Batch& batch, std::int64_t number, SettingsBytes recording = {}) const {
    return round(batch, number, recording, settings_);
  }
  bool round(Batch& batch, std::int64_t number, SettingsBytes recording,
             kernel::DecisionSettings settings) const;

  /// False for a straggler that the batch's stage has left.
  [[nodiscard]] bool is_done(Batch& batch, std::int64_t place) const;

  /// What a path has come to.
  struct Verdict {
    int status;
    Regime regime;
    kernel::Grounds grounds;
    double decided_at;
    double period; ///< Of a closed orbit, and else NaN.
  };
  [[nodiscard]] Verdict verdict(Batch& batch, std::int64_t place) const;
  /// The spectrum of a path that has not failed.
  void read_exponents(Batch& batch, std::int64_t place, Evidence& evidence) const;
  double& at(Batch& batch, kernel::Value value, std::int64_t place) const {
    return batch.at(rows_.of(value), place);
  }

private:
  void report_progress(Batch& batch) const;

  const Setup& setup_;
  kernel::DecisionRows rows_;
  kernel::DecisionSettings settings_{};
  double work_limit_ = default_work;
};

/// The datasets of a verdict.
struct VerdictDatasets {
  explicit VerdictDatasets(Layout& layout);
  void add(const Decider::Verdict& verdict, Cells& cells) const;

  DatasetId decided_at;
  DatasetId grounds;
};

} // namespace shoal
