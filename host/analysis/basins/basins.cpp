// Passes alternate. A search learns what a few trial cells come to. A survey then runs the state
// alone, and ends each cell as soon as it has stayed on a known attractor. Cells that it cannot
// place supply the trials of the next search.
#include "host/analysis/basins/basins.hpp"

#include "host/analysis/basins/survey.hpp"
#include "host/analysis/basins/totals.hpp"
#include "host/base/append.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

struct BasinSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  StrobeSettings strobe{*this};

  /// Near the edge of a basin, an error far below the usual tolerance changes the outcome.
  [[nodiscard]] Traits traits() const override { return {.tolerance = 1e-10}; }
  void amend(ModelSource& source) override { strobe.add_to(source); }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Basins : public Analysis {
public:
  Basins(Setup& setup, const BasinSettings& settings)
      : Analysis(setup), n_(setup.model.size()), timing_(setup, settings.strobe),
        search_(setup, timing_), survey_(setup, timing_, search_) {
    for (const GridAxis& axis : setup.grid.axes()) {
      groups_ *= axis.is_start ? 1 : axis.values.size();
    }
    if (groups_ > most_groups) {
      throw InputError(
          setup.settings.vary.place(),
          "attractors are told apart for each set of parameters, and the limit is 1,000 sets. Vary "
          "starting values here, and map the parameters with lyapunov.");
    }
    layout_.axes = {counted_axis(number_axis, "attractor", 0), variable_axis(setup.model),
                    order_axis(n_), counted_axis("point", "point", shown_points)};
    layout_.late_axis = number_axis;
  }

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

  [[nodiscard]] std::int64_t late_size(Partial& totals) const override {
    return std::ssize(Catalogue(totals.as<BasinTotals>().known).order());
  }

  /// Numbers the attractors in their final order, and writes their table.
  void conclude(Partial& totals, Sink& out) const override {
    const Catalogue catalogue(totals.as<BasinTotals>().known);
    std::vector<double> numbers(catalogue.size(), Survey::undecided);
    Cells table;
    std::vector<double>& shares = table[share_];
    for (double number = 0; const int index : catalogue.order()) {
      const Attractor& attractor = catalogue[index];
      numbers[index] = number++;
      shares.push_back(0);
      table[attractor_regime_].push_back(static_cast<double>(attractor.regime));
      table[first_cell_].push_back(static_cast<double>(attractor.group));
      append(table[exponents_], attractor.exponents);
      append(table[errors_], attractor.errors);
      const std::span points(attractor.points);
      const std::size_t shown = std::min<std::size_t>(points.size(), shown_points * n_);
      append(table[state_], points.last(n_));
      append(table[points_], points.last(shown));
      table[points_].resize(shares.size() * shown_points * n_, NAN);
    }
    for_each_block(setup_.grid.cells(), 1 << 18, [&](Span block) {
      std::vector<double> labels = out.read_cells(label_, block);
      for (double& label : labels) {
        label = label < 0 ? label : numbers.at(static_cast<std::size_t>(label));
        if (label >= 0) {
          shares[static_cast<std::size_t>(label)] += 1;
        }
      }
      out.write_cells(label_, block.first, labels);
    });
    for (double& share : shares) {
      share /= static_cast<double>(setup_.grid.cells());
    }
    out.write_cells(0, table);
  }

private:
  static constexpr int most_groups = 1000;
  static constexpr int most_known = 4096;
  static constexpr int most_searches = 16;
  static constexpr int shown_points = 4096;
  static constexpr const char* number_axis = "attractor_number";

  [[nodiscard]] std::vector<std::int64_t> first_trials() const {
    return setup_.spread_cells(std::max<std::int64_t>(8, 2 * groups_));
  }

  /// Two searches in a row without a new attractor end the run.
  [[nodiscard]] std::optional<Pass> search(std::int64_t round, const BasinTotals& given) const {
    const std::vector<std::int64_t> trials = round == 0 ? first_trials() : given.trials;
    if (trials.empty() || round == most_searches || given.barren_searches == 2) {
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
  /// found something new.
  [[nodiscard]] std::optional<Pass> survey(std::int64_t round, const BasinTotals& given) const {
    if (round > 0 && given.new_entries == 0) {
      return std::nullopt;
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
    Cells cells;
    cells[label_] = fates.labels;
    cells[regime_] = fates.regimes;
    cells[decided_at_] = fates.decided_at;
    std::vector<double>& statuses = cells[status_dataset];
    for (const int status : fates.statuses) {
      statuses.push_back(status == kernel::first_outcome ? kernel::ok : status);
    }
    out.write_scattered(places, cells);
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
    if (std::ssize(trials) == std::max<std::int64_t>(32, 2 * groups_)) {
      return;
    }
    for (std::size_t k = 0; k < trials.size(); ++k) {
      bool is_near = search_.group_of(trials[k]) == search_.group_of(cell);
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
  std::int64_t groups_ = 1;
  DatasetId label_ = layout_.add({"attractor",
                                  "the attractor's number; -1 divergent, -2 undecided",
                                  {},
                                  Dataset::whole,
                                  {},
                                  Survey::undecided});
  DatasetId regime_ = layout_.add(regime_dataset("regime"));
  DatasetId decided_at_ =
      layout_.add({"decided_at", "the time at which the cell's fate was known"});
  DatasetId share_ = layout_.add({"attractor_share", "share of all cells", {number_axis}});
  DatasetId attractor_regime_ = layout_.add(regime_dataset("attractor_regime", {number_axis}));
  DatasetId exponents_ = layout_.add(
      {"attractor_exponents", "Lyapunov exponents, descending", {number_axis, "order"}});
  DatasetId errors_ = layout_.add(
      {"attractor_exponent_error", "standard error of each exponent", {number_axis, "order"}});
  DatasetId state_ =
      layout_.add({"attractor_state", "a point on the attractor", {number_axis, "variable"}});
  DatasetId points_ = layout_.add({"attractor_points",
                                   "more points on it, in order of time",
                                   {number_axis, "point", "variable"}});
  DatasetId first_cell_ = layout_.add({"attractor_cell",
                                       "the first cell, in row-major order, with its parameters",
                                       {number_axis},
                                       Dataset::whole,
                                       {},
                                       0});
};

std::unique_ptr<Analysis> BasinSettings::prepare(Setup& setup) const {
  return std::make_unique<Basins>(setup, *this);
}

} // namespace

Command basins_command() {
  return {"basins", "Attractors and their basins",
          "shoal basins basin-example --vary x=-4:4:300 --vary y=-4:4:300 -o basins.h5",
          read_settings<BasinSettings>};
}

} // namespace shoal
