// Runs the state alone, and ends each cell as soon as it has stayed on a known attractor.
#pragma once

#include "host/analysis/basins/scouting.hpp"

namespace shoal {

class Survey {
public:
  /// The labels of cells that are on no attractor.
  static constexpr int divergent = -1;
  static constexpr int undecided = -2;

  Survey(const Setup& setup, const Timing& timing, const Scouting& scouting)
      : setup_(setup), n_(setup.model.size()), scouting_(scouting),
        looks_(timing.looks(setup, 0, timing.end(), 128)) {}

  /// Leaves the cells' datasets, with the catalogue's indices as labels, their last states as
  /// "end", and "is unplaced" for those that matched nothing.
  [[nodiscard]] Harvest run(Batch& batch, const std::vector<std::int64_t>& cells,
                            const Catalogue& catalogue) const;

private:
  [[nodiscard]] double looks_needed(const Attractor& attractor) const;
  void look(Batch& batch, const Catalogue& catalogue, double time, Harvest& harvest) const;

  const Setup& setup_;
  int n_;
  const Scouting& scouting_;
  std::vector<double> looks_;
};

} // namespace shoal
