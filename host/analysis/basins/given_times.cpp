// `basins` for a given transient and time.
// Passes alternate. A search learns what a few trial cells come to. A survey then runs the state
// alone, and ends each cell as soon as it has stayed on a known attractor. Cells that it cannot
// place supply the trials of the next search.
#include "host/analysis/basins/search.hpp"
#include "host/analysis/basins/table.hpp"
#include "host/analysis/basins/totals.hpp"
#include "host/base/append.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

class BasinsForGivenTimes : public BasinAnalysis {
public:
  BasinsForGivenTimes(Setup& setup, const BasinSettings& settings)
      : BasinAnalysis(setup, settings, kernel::state_row + setup.model.size()),
        n_(setup.model.size()), timing_(setup, settings.strobe), search_(setup, timing_),
        sample_times_(timing_.sample_times(setup, 0, timing_.end(), 128)) {}

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = search_.spectrum().kernel();
    spec.add_operations<kernel::SampleBasins, kernel::LabelSampled>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    const auto paths = static_cast<double>(setup_.grid.cells() + 3 * AttractorSearch::copies *
                                                                     std::ssize(first_trials()));
    return {paths, timing_.end()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(BasinTotals::migrate(std::move(arrays), n_));
  }

  [[nodiscard]] std::optional<Pass> labelling_pass(std::int64_t number,
                                                   Partial& given) const override {
    return number % 2 == 0 ? search(number / 2, given.as<BasinTotals>())
                           : survey(number / 2, given.as<BasinTotals>());
  }

private:
  static constexpr int most_searches = 16;
  static constexpr int most_barren_searches = 4;

  [[nodiscard]] const std::vector<Attractor>& known(Partial& totals) const override {
    return totals.as<BasinTotals>().known;
  }

  [[nodiscard]] Arrivals& arrivals(Partial& totals) const override {
    return totals.as<BasinTotals>().arrivals;
  }

  /// Nothing tells the regime here, so any set may hold another.
  [[nodiscard]] std::vector<Attractor> settle(Batch& batch, std::int64_t count,
                                              const Table<>& starts) const override {
    using Phase = kernel::LyapunovPhase;
    const std::int64_t width = std::ssize(late_times_) * n_;
    batch.prepare({.rows = off_grid().rows(),
                   .columns = count,
                   .units = count,
                   .width = width,
                   .departure = off_grid().departure()});
    batch.start(walk_, {{0, count}}, {{}, starts});
    batch.play({}, [&](std::int64_t round) {
      batch.advance(round == 0 ? 0 : late_times_[round - 1], late_times_[round],
                    Phase{Phase::settling});
      batch.evaluate(keep_state_, {{static_cast<double>(round)}});
      return round + 1 < std::ssize(late_times_);
    });
    const Results results = batch.take_results();
    std::vector<Attractor> settled(count);
    for (std::int64_t k = 0; k < count; ++k) {
      const std::span<const double> points = results[{0, width}].subspan(k * width, width);
      if (std::ranges::all_of(points, [](double x) { return std::isfinite(x); })) {
        append(settled[k].points, points);
      }
    }
    return settled;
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
        [this, catalogue](Span, const std::vector<Attractor>& all_found, BasinTotals& totals,
                          Sink&) {
          Catalogue& known =
              *catalogue ? catalogue->value() : catalogue->emplace(setup_, totals.known);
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
    const CellList* list = given.to_survey.length() > 0 ? &given.to_survey : nullptr;
    const CatalogueTables catalogue =
        Catalogue(setup_, given.known)
            .tables(std::bind_front(&BasinsForGivenTimes::samples_needed, this));
    return make_pass<BasinTotals>(
        {list != nullptr ? list->length() : setup_.grid.cells(), rows_.count(), ends_.end(), 1,
         1024},
        [this, list, catalogue](Batch& batch, Span span) {
          return sample(batch, {span, list}, catalogue);
        },
        [this, list](Span span, const Results& results, BasinTotals& totals, Sink& out) {
          commit({span, list}, results, totals, out);
        },
        [](BasinTotals& totals, Sink&) {
          totals.new_entries = totals.new_attractors = 0;
          totals.to_survey = {};
        });
  }

  /// A fixed point takes 2 samples. A transient can follow a cycle for about as long as the cycle
  /// takes to attract it, so a cycle takes those within 4/|lambda|, for its largest nonzero
  /// exponent. A trajectory can linger beside chaos or a torus before it leaves, so those take 40.
  [[nodiscard]] double samples_needed(const Attractor& attractor) const {
    if (attractor.regime != Regime::periodic) {
      return attractor.regime == Regime::fixed_point ? 2 : 40;
    }
    const bool has_own_zero = attractor.exponents[0] > -3 * attractor.errors[0] && n_ > 1;
    const double time = 4 / std::abs(attractor.exponents[has_own_zero ? 1 : 0]);
    return std::clamp(time / sample_times_.back() * static_cast<double>(sample_times_.size()), 5.0,
                      64.0);
  }

  [[nodiscard]] Results sample(Batch& batch, const Chosen& cells,
                               const CatalogueTables& known) const {
    using Phase = kernel::LyapunovPhase;
    batch.prepare({rows_.count(), cells.span.count, cells.span.count, ends_.end()});
    batch.start(start_, cells.paths(), cells.inputs());
    const kernel::CatalogueView catalogue = known.on(batch, n_);
    batch.play({}, [&](std::int64_t round) {
      const bool is_last = round + 1 == std::ssize(sample_times_);
      batch.advance(round == 0 ? 0 : sample_times_[round - 1], sample_times_[round],
                    Phase{Phase::settling});
      // Adaptive lanes that have arrived do not count as running, and each slice compacts them.
      const bool is_adaptive = setup_.method.is_adaptive;
      batch.run<kernel::SampleBasins>({is_adaptive ? batch.count() : batch.running()},
                                      {catalogue, sample_times_[round], is_last});
      if (!is_adaptive) {
        batch.compact(kernel::status_bit(kernel::ok), batch.running());
      }
      return !is_last;
    });
    batch.diagnose();
    batch.run_on_columns<kernel::LabelSampled>({catalogue, outputs(batch), batch[ends_]});
    return batch.take_results();
  }

  void commit(const Chosen& cells, const Results& results, BasinTotals& totals, Sink& out) const {
    write(cells, results, out);
    const std::span<const double> wished = results[wishes()];
    for (std::int64_t place = 0; place < cells.span.count; ++place) {
      if (wished[place] != 0) {
        totals.unplaced.add(cells[place]);
        offer_trial(cells[place], results[ends_].subspan(place * n_, n_), totals);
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
  std::vector<double> sample_times_; ///< Of a survey.
  kernel::SampleBasins::Rows rows_{n_};
  Field ends_{wishes().end(), n_};
  std::vector<double> late_times_ =
      timing_.sample_times(setup_, timing_.transient, timing_.end(), 512); ///< Of a walk.
  Tape walk_ = setup_.tape([this](TapeWriter& tape) { off_grid().begin_trajectory(tape); });
  Tape keep_state_ = setup_.tape([this](TapeWriter& tape) {
    const Term first =
        (tape.place() * static_cast<double>(late_times_.size()) + tape.argument(0)) * n_;
    for (int i = 0; i < n_; ++i) {
      tape.put(first + i,
               choose(equal(tape.status(), kernel::ok), tape.row(kernel::state_row + i), NAN));
    }
  });
  Tape start_ = setup_.tape([this](TapeWriter& tape) {
    tape.begin_trajectory([&](Term number) { return tape.look_up(number); });
    tape.store(rows_.group(), group_of(setup_.grid, tape));
  });
};

} // namespace

std::unique_ptr<Analysis> basins_for_given_times(Setup& setup, const BasinSettings& settings) {
  return std::make_unique<BasinsForGivenTimes>(setup, settings);
}

} // namespace shoal
