// The time until a chain meets a condition.
#pragma once

#include "host/exact/chain/truncation.hpp"
#include "host/exact/passage.hpp"

namespace shoal::exact {

class ChainPassage {
public:
  /// The start meets no condition. The window also serves a survival curve up to `horizon`, if
  /// that is positive. Throws Unsolvable.
  ChainPassage(const Chain& chain, double horizon);

  [[nodiscard]] const Truncated& truncated() const { return solved_.chain; }
  [[nodiscard]] Moments moments() const { return {solved_.values[0], solved_.values[1]}; }
  [[nodiscard]] std::vector<double> probabilities() const;
  /// The relative error that the window leaves in those.
  [[nodiscard]] double error() const;
  /// The same for the survival curve, but absolute.
  [[nodiscard]] double curve_error() const;
  /// Of the paths that arrive, within the window: when the survival curve falls.
  [[nodiscard]] Moments moments_on_arrival() const;
  /// From each state of the network.
  [[nodiscard]] std::vector<Moments> all_moments() const;

private:
  int conditions_;
  Converged solved_;
};

} // namespace shoal::exact
