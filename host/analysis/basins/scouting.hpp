// Follows a cell beyond the end of the study, to learn what it has come to.
#pragma once

#include "host/analysis/basins/attractor.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"

namespace shoal {

/// The times of a study of basins. With a `strobe`, the state is looked at only at its multiples.
struct Timing {
  explicit Timing(Setup& setup);

  /// Up to `count` times from `from` to `to`, the last among them, in step with no period.
  [[nodiscard]] std::vector<double> looks(const Setup& setup, double from, double to,
                                          int count) const;
  [[nodiscard]] double end() const { return transient + observed; }

  double strobe;
  double transient;
  double observed;
};

class Scouting {
public:
  /// A scout runs with this many copies. All but the first are nudged when the study's time is up.
  static constexpr int copies = 16;

  Scouting(Setup& setup, const Timing& timing);

  [[nodiscard]] const Spectrum& spectrum() const { return spectrum_; }
  /// How much each variable's start differs over the grid.
  [[nodiscard]] const std::vector<double>& spread() const { return spread_; }
  /// The first cell with the same parameters.
  [[nodiscard]] std::int64_t group_of(std::int64_t cell) const;
  [[nodiscard]] Workload workload(std::int64_t scouts) const;
  /// Leaves "found": the saved attractors and saddles. Chaos that any copy leaves is neither.
  [[nodiscard]] Harvest run(Batch& batch, std::span<const double> cells) const;

private:
  void nudge(Batch& batch) const;
  [[nodiscard]] Attractor outline(std::span<const double> seen, bool is_point) const;
  void judge(Batch& batch, std::int64_t scout, const std::vector<Spectrum::Reading>& readings,
             Harvest& harvest) const;

  const Setup& setup_;
  int n_;
  double nudged_;
  std::vector<double> looks_;
  Spectrum spectrum_;
  std::vector<double> spread_;
};

} // namespace shoal
