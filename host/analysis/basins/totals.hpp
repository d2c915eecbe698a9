// What `basins` carries from pass to pass.
#pragma once

#include "host/analysis/basins/branches.hpp"
#include "host/analysis/basins/cell_list.hpp"
#include "host/run/checkpoint.hpp"

namespace shoal {

struct BasinTotals {
  std::vector<Attractor> known;
  std::int64_t new_entries = 0;     ///< That the last search added to those,
  std::int64_t new_attractors = 0;  ///< and how many of them attract.
  int barren_searches = 0;          ///< In a row, without a new attractor.
  CellList to_survey;               ///< Empty for the whole grid.
  CellList unplaced;                ///< That the survey could not place.
  std::vector<std::int64_t> trials; ///< The cells for the next search,
  std::vector<double> trial_ends;   ///< and the states in which the survey left them.
  Arrivals arrivals{};

  /// From a checkpoint of format 2.
  static BasinTotals migrate(NamedArrays arrays, int variables);

  template <class P>
  void fields(P& p) {
    p(known, new_entries, new_attractors, barren_searches, to_survey, unplaced, trials, trial_ends,
      arrivals);
  }
};

} // namespace shoal
