// The curves in the phase portrait of a model with two variables.
#pragma once

#include "host/analysis/common/track.hpp"

namespace shoal {

/// A range for each variable.
using Ranges = std::vector<Interval>;

bool lies_within(const Ranges& ranges, const HostState& x);

/// A curve is `points` states, one after the other, of which the last or all may be NaN. It ends
/// half a window beyond the window, and on the model's bounds.
class PhasePlane {
public:
  static constexpr std::int64_t points = 800;
  static constexpr int branches = 4; ///< Of a saddle: two stable ones, and then two unstable ones.

  PhasePlane(HostModel& model, Ranges window, const Ranges& bounds,
             std::vector<HostState> roots = {});

  /// For a caller that has no roots: Newton's method from a lattice in the window.
  void find_roots();
  [[nodiscard]] const std::vector<HostState>& roots() const { return roots_; }
  /// Eight starts near the rim of the window.
  [[nodiscard]] std::vector<HostState> rim() const;

  /// Of a flow or of a map. A closed orbit is gone round once.
  [[nodiscard]] std::vector<double> trajectory(const HostState& start);
  /// From the saddle outwards. NaN if the root is no saddle.
  [[nodiscard]] std::vector<double> separatrix(const HostState& saddle, int branch);
  /// One period of the closed orbit on which a flow ends from this start, if it does.
  [[nodiscard]] std::optional<std::vector<double>> cycle_from(const HostState& start);

private:
  using Function = std::function<HostState(const HostState&)>;
  struct Jacobian {
    double xx, xy, yx, yy; ///< xy is the derivative of x's equation by y.
  };
  struct Followed {
    Track track;
    bool is_cut; ///< For its length or its turns.
  };
  struct Direction {
    double eigenvalue;
    HostState vector; ///< As long as the window is wide.
  };

  [[nodiscard]] Jacobian jacobian(const HostState& x);
  [[nodiscard]] std::optional<Direction> direction(const HostState& saddle, bool is_stable);
  /// The state near `x` at which the equations have this value.
  [[nodiscard]] HostState solve(const HostState& value, HostState x);
  [[nodiscard]] double distance_to_roots(const HostState& x) const;
  /// It ends where it comes back to within `near` of a root.
  [[nodiscard]] Followed follow(const HostState& start, bool is_backward, double near, int turns);
  [[nodiscard]] std::vector<double> unfold(const HostState& first, const Function& map) const;

  HostModel& model_;
  Ranges window_;
  Ranges reach_;
  std::vector<double> scale_;
  std::vector<HostState> roots_;
};

} // namespace shoal
