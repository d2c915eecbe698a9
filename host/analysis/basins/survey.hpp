// Runs the state alone, and ends each cell as soon as it has stayed on a known attractor.
#pragma once

#include "host/analysis/basins/search.hpp"

namespace shoal {

class Survey {
public:
  Survey(const Setup& setup, const Timing& timing)
      : setup_(setup), n_(setup.model.size()),
        sample_times_(timing.sample_times(setup, 0, timing.end(), 128)) {}

  /// Where each cell of a tile has come to.
  struct Fates {
    std::vector<double>
        labels; ///< Indices in the catalogue, or the label of a cell that is on none.
    std::vector<double> streaks;
    std::vector<double> ends; ///< The last states.
    std::vector<double> decided_at;
    std::vector<double> regimes;
    std::vector<int> statuses; ///< `first_outcome` if it matched an entry, and `ok` if none.

    template <class P>
    void fields(P& p) {
      p(labels, streaks, ends, decided_at, regimes, statuses);
    }
  };

  [[nodiscard]] Fates run(Batch& batch, const std::vector<std::int64_t>& cells,
                          const Catalogue& catalogue) const;

private:
  [[nodiscard]] double samples_needed(const Attractor& attractor) const;
  void sample(Batch& batch, const Catalogue& catalogue, double time, Fates& fates) const;

  const Setup& setup_;
  int n_;
  std::vector<double> sample_times_;
};

} // namespace shoal
