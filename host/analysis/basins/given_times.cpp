// `basins` for a given transient and time.
// Passes alternate. A search learns what a few trial cells come to. A survey then runs the state
// alone, and ends each cell as soon as it has stayed on a known attractor. Cells that it cannot
// place supply the trials of the next search.
#include "host/analysis/basins/survey.hpp"
#include "host/analysis/basins/table.hpp"
#include "host/analysis/basins/totals.hpp"
#include "host/base/append.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

class BasinsForGivenTimes : public BasinAnalysis {
public:
  BasinsForGivenTimes(Setup& setup, const StrobeSettings& strobe)
      : BasinAnalysis(setup), n_(setup.model.size()), timing_(setup, strobe),
        search_(setup, timing_), survey_(setup, timing_) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    return search_.spectrum().kernel();
  }

  [[nodiscard]] Extent extent() const override {
    const auto paths = static_cast<double>(setup_.grid.cells() + 3 * AttractorSearch::copies *
                                                                     std::ssize(first_trials()));
    return {paths, timing_.end()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(BasinTotals::migrate(std::move(arrays), n_));
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const override {
    return number % 2 == 0 ? search(number / 2, given.as<BasinTotals>())
                           : survey(number / 2, given.as<BasinTotals>());
  }

private:
  static constexpr int most_searches = 16;
  static constexpr int most_barren_searches = 4;

  [[nodiscard]] const std::vector<Attractor>& known(Partial& totals) const override {
    return totals.as<BasinTotals>().known;
  }

  /// The survey offers the first cells that ended apart. If those have led to no attractor, the
  /// trials are spread over all unplaced cells, where the largest unknown basin gets the most.
  [[nodiscard]] std::optional<Pass> search(std::int64_t round, const BasinTotals& given) const {
    const std::int64_t wanted = std::max<std::int64_t>(16, groups()) << given.barren_searches;
    if (given.barren_searches > 1 && given.unplaced.length() <= wanted / 2) {
      return std::nullopt; // The last search has tried them all.
    }
    const std::vector<std::int64_t> trials = round == 0 ? first_trials()
                                             : given.barren_searches == 0
                                                 ? given.trials
                                                 : given.unplaced.spread(wanted);
    if (trials.empty() || round == most_searches || given.barren_searches == most_barren_searches) {
      return std::nullopt;
    }
    const auto catalogue = std::make_shared<std::optional<Catalogue>>();
    return make_pass<BasinTotals>(
        search_.workload(std::ssize(trials)),
        [this, trials](Batch& batch, Span span) {
          return search_.run(batch, std::span(trials).subspan(span.first, span.count));
        },
        [catalogue](Span, const std::vector<Attractor>& all_found, BasinTotals& totals, Sink&) {
          Catalogue& known = *catalogue ? catalogue->value() : catalogue->emplace(totals.known);
          for (const Attractor& found : all_found) {
            if (known.size() < most_known && known.add(found)) {
              totals.known.push_back(found);
              ++totals.new_entries;
              totals.new_attractors += found.attracts ? 1 : 0;
            }
          }
        },
        [round](BasinTotals& totals, Sink&) {
          const bool is_barren = round > 0 && totals.new_attractors == 0;
          totals.barren_searches = is_barren ? totals.barren_searches + 1 : 0;
          totals.to_survey = std::exchange(totals.unplaced, {});
          totals.trials.clear();
          totals.trial_ends.clear();
        });
  }

  /// The first survey takes all cells. A later one takes those still unplaced, if the search has
  /// found something new, and else hands them on.
  [[nodiscard]] std::optional<Pass> survey(std::int64_t round, const BasinTotals& given) const {
    if (round > 0 && given.new_entries == 0) {
      return make_pass<BasinTotals>(
          {1}, [](Batch&, Span) { return Nothing(); }, [](Span, Nothing, BasinTotals&, Sink&) {},
          [listed = given.to_survey](BasinTotals& totals, Sink&) { totals.unplaced = listed; });
    }
    const bool takes_all = given.to_survey.length() == 0;
    const auto cells_of = [takes_all, &listed = given.to_survey](Span span) {
      std::vector<std::int64_t> cells(span.count);
      for (std::int64_t k = 0; k < span.count; ++k) {
        cells[k] = takes_all ? span.first + k : listed[span.first + k];
      }
      return cells;
    };
    const auto catalogue = std::make_shared<const Catalogue>(given.known);
    return make_pass<BasinTotals>(
        {takes_all ? setup_.grid.cells() : given.to_survey.length(), kernel::state_row + n_, 5 + n_,
         1, 1024},
        [this, cells_of, catalogue](Batch& batch, Span span) {
          return survey_.run(batch, cells_of(span), *catalogue);
        },
        [this, cells_of](Span span, const Survey::Fates& fates, BasinTotals& totals, Sink& out) {
          commit(cells_of(span), fates, totals, out);
        },
        [](BasinTotals& totals, Sink&) {
          totals.new_entries = totals.new_attractors = 0;
          totals.to_survey = {};
        });
  }

  void commit(const std::vector<std::int64_t>& places, const Survey::Fates& fates,
              BasinTotals& totals, Sink& out) const {
    std::vector<double> statuses;
    statuses.reserve(fates.statuses.size());
    for (const int status : fates.statuses) {
      statuses.push_back(status == kernel::first_outcome ? kernel::ok : status);
    }
    write(places, {fates.labels, fates.regimes, fates.decided_at, statuses}, out);
    for (std::size_t k = 0; k < places.size(); ++k) {
      if (fates.statuses[k] == kernel::ok) {
        totals.unplaced.add(places[k]);
        offer_trial(places[k], std::span(fates.ends).subspan(k * n_, n_), totals);
      }
    }
  }

  /// Takes cells that ended apart from those taken before, up to a number.
  void offer_trial(std::int64_t cell, std::span<const double> end, BasinTotals& totals) const {
    std::vector<std::int64_t>& trials = totals.trials;
    std::vector<double>& ends = totals.trial_ends;
    if (std::ssize(trials) == std::max<std::int64_t>(32, 2 * groups())) {
      return;
    }
    for (std::size_t k = 0; k < trials.size(); ++k) {
      bool is_near = group_of(setup_.grid, trials[k]) == group_of(setup_.grid, cell);
      for (int i = 0; i < n_ && is_near; ++i) {
        is_near = std::abs(end[i] - ends[k * n_ + i]) <= 0.05 * search_.spread()[i];
      }
      if (is_near) {
        return;
      }
    }
    trials.push_back(cell);
    append(ends, end);
  }

  int n_;
  Timing timing_;
  AttractorSearch search_;
  Survey survey_;
};

} // namespace

std::unique_ptr<Analysis> basins_for_given_times(Setup& setup, const StrobeSettings& strobe) {
  return std::make_unique<BasinsForGivenTimes>(setup, strobe);
}

} // namespace shoal
