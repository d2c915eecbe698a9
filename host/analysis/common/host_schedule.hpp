// The times at which one cell's flow changes abruptly, whatever its state is.
#pragma once

#include "host/analysis/common/host_model.hpp"

namespace shoal {

/// A switch in the time alone, as in t > 10, or a timed event.
struct TimeBreak {
  double before = INFINITY; ///< The last time with the old equations,
  double after = INFINITY;  ///< and the first with the new ones. They are equal at an event.
};

class HostSchedule {
public:
  /// It looks no further than `end`.
  HostSchedule(const Model& model, HostModel& equations, double end);

  /// The first after this time. A switch that goes there and back within end/256 can be missed.
  [[nodiscard]] TimeBreak next_break(double time);
  /// The state after the timed events that are due at exactly this time.
  [[nodiscard]] HostState after_events(double time, HostState x);
  /// Whether the equations also depend on the time between the breaks.
  [[nodiscard]] bool varies_between_breaks() const { return varies_between_breaks_; }

private:
  struct Timed {
    const Event* event;
    double period;
    std::vector<double> times;
    HostTerms resets;

    [[nodiscard]] double next_due(double time) const;
  };

  /// Values that are constant between two switches.
  [[nodiscard]] std::vector<double> modes_at(double time);

  const Model& model_;
  HostState any_state_;
  double end_;
  std::vector<NodeId> switches_;
  HostTerms arguments_; ///< Two for each switch.
  std::vector<Timed> events_;
  bool varies_between_breaks_ = false;
};

} // namespace shoal
