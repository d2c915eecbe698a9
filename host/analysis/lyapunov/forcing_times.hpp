// The time scales that a forcing and timed events set for a noisy cell's steps and runs.
#pragma once

#include "host/analysis/common/host_model.hpp"
#include "host/model/shift.hpp"

namespace shoal {

struct ForcingTimes {
  double period = 0;               ///< The longest, or that of the slowest beat.
  double last_event = 0;           ///< Of those at listed times.
  double longest_step = INFINITY;  ///< That a cell may choose.
  double resolved_step = INFINITY; ///< A longer one can pass over a swing or a pulse.
  bool repeats = true;             ///< But for the listed events.
};

class ForcingSurvey {
public:
  explicit ForcingSurvey(Model model);

  [[nodiscard]] ForcingTimes of(const Grid& grid, std::int64_t cell) const;

private:
  /// A periodic term that may hold a pulse.
  struct Signal {
    std::vector<NodeId> nodes; ///< Its value, and its lower and upper bound over a stretch of time.
    std::vector<Shift::Cycle> cycles;
    bool jumps;
  };

  void add_signal(NodeId id, Expr end);
  void limit_step(CellValues& values, ForcingTimes& times) const;

  /// Its drifts also read the noise's coefficients, and it lacks the listed events. A further
  /// variable is the end of a stretch of time.
  Model model_;
  std::vector<NodeId> listed_times_;
  std::vector<Signal> signals_;
};

} // namespace shoal
