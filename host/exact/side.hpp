// What lies on one side of the start: the boundary, its class, and the nearest threshold.
#pragma once

#include "host/exact/asymptote.hpp"
#include "host/exact/decay.hpp"

namespace shoal::exact {

struct Side {
  /// `which` is 0 below the start and 1 above. Throws Unsolvable.
  Side(const Diffusion& diffusion, int which);

  /// The distance to a finite boundary, or else a measure of how far out x is. Tails are judged
  /// against its logarithm, in which powers decay exponentially.
  [[nodiscard]] double reach(double x) const;
  [[nodiscard]] bool is_beyond(double x, double mark) const { return direction * (x - mark) >= 0; }
  /// Whether a path that comes here never returns.
  [[nodiscard]] bool keeps_paths() const {
    return attracts && !(reflects && is_attainable && has_finite_speed);
  }
  /// Whether the mesh departs from the state itself before the boundary.
  [[nodiscard]] bool is_altered() const { return !continuation.empty() || delay.mean > 0; }

  int direction;
  double start;
  double unit;
  double boundary;
  double farthest = 0; ///< The last point at which coefficients are evaluated.
  double settled = 0;  ///< From here on, neither density turns again.
  bool reflects = false;
  bool attracts = false; ///< The scale density is integrable.
  bool has_finite_speed = false;
  bool is_attainable = false;
  Decay scale_decay;
  Decay speed_decay;
  int condition = -1;
  double threshold = NAN;
  /// Where the mesh ends a path. It is the threshold, unless that lies on the boundary.
  double goal = NAN;
  Delay delay;         ///< From the goal to the threshold.
  Asymptote asymptote; ///< At `farthest`, for a finite boundary.
  /// Edges of further panels on which that holds. The depth u stands at u r0 beyond `farthest`.
  std::vector<double> continuation;

private:
  [[nodiscard]] std::vector<double> scan() const;
  void find_boundary(const Diffusion& diffusion);
  void classify(const Diffusion& diffusion, std::vector<double>& points);
  void measure_decays(const Diffusion& diffusion, double before);
  void settle_beyond_bands(const Diffusion& diffusion, const std::vector<double>& points);
  void check_tails(bool has_events) const;
  void find_threshold(const Diffusion& diffusion, const std::vector<double>& points);
  [[nodiscard]] double threshold_at_boundary(const Diffusion& diffusion, int condition) const;
  void check_open_end(const Diffusion& diffusion) const;
  void approach_boundary(const Diffusion& diffusion, const std::vector<double>& points);
  void continue_mesh();

  double extent_;                 ///< The scan is dense up to 1e6 times this.
  Decay crossing_decay_;          ///< Of r^2/b.
  bool has_steady_power_ = false; ///< Whether the asymptote's `own_power` holds at all depths.
};

/// A start on a boundary that paths leave at once is moved inside, by too little to matter. Any
/// other stays as it is.
Diffusion off_boundary(const Diffusion& diffusion);

} // namespace shoal::exact
