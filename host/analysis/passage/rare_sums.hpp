// The estimates of `passage --rare`, from what all repeats of a cell have added up.
#pragma once

#include "host/analysis/passage/simulated.hpp"
#include "kernels/reduce/rare.hpp"

namespace shoal {

/// What --rare writes beyond the usual.
struct RareDatasets {
  RareDatasets(Layout& layout, bool jumps);

  static constexpr int rare_reaction = 4; ///< Among the `assumptions` of jump paths.

  EstimateDatasets rate;
  DatasetId assumptions;
};

class RareSums : public kernel::RarePlaces {
public:
  using Sums = std::vector<double>;

  RareSums(const PassageTimes& times, int conditions, double window)
      : RarePlaces{conditions, static_cast<int>(times.survival.size())}, times_(times),
        window_(window) {}

  /// Appends a cell's datasets, and gives its mean time. `all` holds one repeat after the other.
  double close_cell(const Sums& all, const PassageDatasets& usual, const RareDatasets& own,
                    Cells& cells) const;

private:
  static double rate_of(const Sums& sums, int from = 1, int to = 4);
  [[nodiscard]] double ends_later(const Sums& sums, double time) const;
  [[nodiscard]] std::pair<double, double> moments_of(const Sums& sums) const;

  const PassageTimes& times_;

  double window_;
};

} // namespace shoal
