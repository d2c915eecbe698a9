// The time scales that a forcing and timed events set for a cell's steps and runs.
#pragma once

#include "host/analysis/common/host_model.hpp"
#include "host/model/shift.hpp"
#include "host/study/setup.hpp"

namespace shoal {

struct ForcingTimes {
  double period = 0;                 ///< The longest, or that of the slowest beat.
  double last_event = 0;             ///< Of those at listed times.
  double longest_step = INFINITY;    ///< That a cell may choose.
  double resolved_step = INFINITY;   ///< A longer one can pass over a swing or a pulse.
  double narrowest_pulse = INFINITY; ///< The width of a smooth one that is brief for its period.
  bool repeats = true;               ///< But for the listed events.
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
    bool is_smooth;
  };

  void add_signal(NodeId id, Expr end);
  void limit_step(CellValues& values, ForcingTimes& times) const;

  /// Its drifts also read the noise's coefficients, and it lacks the listed events. A further
  /// variable is the end of a stretch of time.
  Model model_;
  std::vector<NodeId> listed_times_;
  std::vector<Signal> signals_;
};

/// Keeps adaptive steps from passing over the pulses of a periodic forcing, such as sin(t)^200.
void limit_step_to_pulses(Setup& setup);

} // namespace shoal
