// Finds attractors. It follows a few trial cells beyond the end of the study, to learn what each
// has come to.
#pragma once

#include "host/analysis/basins/attractor.hpp"
#include "host/analysis/common/strobe.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"

namespace shoal {

/// The times of a study of basins. With a `strobe`, the state is looked at only at its multiples.
struct Timing {
  Timing(Setup& setup, const StrobeSettings& settings);

  /// Up to `count` times from `from` to `to`, the last among them, spaced unevenly so
  /// that they sample a cycle at all its phases.
  [[nodiscard]] std::vector<double> sample_times(const Setup& setup, double from, double to,
                                                 int count) const;
  [[nodiscard]] double end() const { return transient + observed; }

  double strobe;
  double transient;
  double observed;
};

class AttractorSearch {
public:
  /// A trial runs with this many copies. All but the first are nudged when the study's time is up.
  static constexpr int copies = 16;

  AttractorSearch(Setup& setup, const Timing& timing);

  [[nodiscard]] const Spectrum& spectrum() const { return spectrum_; }
  /// How much each variable's start differs over the grid.
  [[nodiscard]] const std::vector<double>& spread() const { return spread_; }
  [[nodiscard]] Workload workload(std::int64_t trials) const;
  /// The attractors and saddles that these cells come to. Chaos that any copy leaves is neither.
  [[nodiscard]] std::vector<Attractor> run(Batch& batch, std::span<const std::int64_t> cells) const;

private:
  void nudge(Batch& batch) const;
  [[nodiscard]] Attractor outline(std::span<const double> seen, bool is_point) const;
  /// The states that were sampled of each path, one after the other.
  using Seen = std::vector<std::vector<double>>;
  [[nodiscard]] std::optional<Attractor> assess(Batch& batch, std::int64_t trial,
                                                const std::vector<Spectrum::Reading>& readings,
                                                const Seen& all_seen) const;

  const Setup& setup_;
  int n_;
  double nudged_;
  std::vector<double> sample_times_;
  Spectrum spectrum_;
  std::vector<double> spread_;
};

} // namespace shoal
