// Finds attractors. It follows a few trial cells beyond the end of the study, to learn what each
// has come to.
#pragma once

#include "host/analysis/basins/cloud.hpp"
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
  /// A copy of a trial, as the results show it.
  struct Copy {
    int status;
    Regime regime;
    std::span<const double> exponents, errors, end;
    std::span<const double> seen; ///< The states that were sampled, one after the other.
  };

  void write_tapes();
  void nudge(TapeWriter& tape) const;
  [[nodiscard]] Attractor outline(std::span<const double> states, bool is_point,
                                  const Cylinder& cylinder) const;
  [[nodiscard]] std::vector<Copy> copies_of(const Results& results, std::int64_t trial) const;
  [[nodiscard]] std::optional<Attractor> assess(const std::vector<Copy>& own, bool is_free_flow,
                                                const Cylinder& cylinder) const;

  const Setup& setup_;
  int n_;
  double nudged_;
  std::vector<double> sample_times_;
  Spectrum spectrum_;
  std::vector<double> spread_;
  std::int64_t late_samples_; ///< The copies' states are kept at this many of the last times.
  // The results of each trial. All but the first two hold one copy after the other.
  Field seen_, is_free_flow_, late_seen_, statuses_, regimes_, dimensions_, exponents_, errors_,
      ends_;
  Tape start_, nudge_, keep_, finish_;
};

} // namespace shoal
