// `basins` without given times. Every cell is decided as `lyapunov` would decide it, but chaos need
// not be averaged again in each cell that reaches it. A search decides a few trial cells at length,
// and outlines their attractors. A survey stops a cell where averaging would begin, and compares it
// with those. The cells that it cannot place supply the trials of the next search.
#include "host/analysis/basins/cell_list.hpp"
#include "host/analysis/basins/table.hpp"
#include "host/analysis/common/decider.hpp"
#include "host/base/append.hpp"
#include "host/base/interval.hpp"
#include "host/device/reference.hpp"
#include "kernels/decision/recording.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

struct DecidedBasinTotals {
  std::vector<Attractor> known;
  int surveys = 0;
  bool has_news = false; ///< Whether the last search found an attractor.
  bool surveys_next = false;
  CellList open;     ///< The cells that this pass may take,
  CellList unplaced; ///< and those that it leaves to the next.

  template <class P>
  void fields(P& p) {
    p(known, surveys, has_news, surveys_next, open, unplaced);
  }
};

class BasinsUntilDecided : public BasinAnalysis {
  using Totals = DecidedBasinTotals;
  using Recording = kernel::RecordStates;

public:
  BasinsUntilDecided(Setup& setup, const StrobeSettings& strobe)
      : BasinAnalysis(setup), n_(setup.model.size()), rows_{n_}, strobe_(strobe.fit_step(setup)),
        decider_(setup) {
    decider_.settings().records = true;
    // The tight tolerance is for the way into a basin. Closing an orbit does not need it.
    decider_.settings().first_shot_tolerance = setup.method.is_adaptive ? 1e-7 : 0;
    CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
    for (int i = 0; i < n_; ++i) {
      spread_.push_back(Interval::of(values.start(i).values).width());
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = decider_.kernel();
    spec.add<Recording>(Routine::observe, "RecordStates", "kernels/decision/recording.hpp");
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() + std::ssize(first_trials())), 1};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const override {
    const auto& totals = given.as<Totals>();
    if (number > 1 && (totals.open.length() == 0 || number == most_passes)) {
      return std::nullopt;
    }
    return totals.surveys_next ? survey(totals) : search(number, totals);
  }

private:
  static constexpr int most_passes = 64;
  static constexpr int outline_points = 8192;
  static constexpr int survey_points = 32;
  static constexpr int trial_paths = 2; ///< The second is nudged.
  /// Surveys before this one stop cells early, and the others decide them in full.
  static constexpr int first_full_survey = 2;
  /// In place of a label: it needs a search, or it brings an attractor to be entered.
  static constexpr int unplaced = -3;
  static constexpr int newcomer = -4;

  struct Findings {
    Labels cells;
    std::vector<Attractor> newcomers;

    template <class P>
    void fields(P& p) {
      p(cells, newcomers);
    }
  };

  [[nodiscard]] const std::vector<Attractor>& known(Partial& totals) const override {
    return totals.as<Totals>().known;
  }

  /// The trials are spread over the open cells, so the largest of the unknown basins gets the most.
  [[nodiscard]] Pass search(std::int64_t number, const Totals& given) const {
    const std::int64_t wanted =
        std::max(std::min<std::int64_t>(8 * number * number, 1024), 2 * groups());
    const auto trials = number == 0 ? first_trials() : given.open.spread(wanted);
    kernel::DecisionSettings settings = decider_.settings();
    settings.patience = 16; // Chaos that many cells share must outlast what any of them will see.
    const Recording::Settings recording{outline_points, outline_points / 2,
                                        setup_.model.is_map() ? 1 : 15};
    return make_pass<Totals>(
        {std::ssize(trials), rows_.state(outline_points, 0), std::int64_t{outline_points} * n_,
         trial_paths},
        [=, this](Batch& batch, Span span) {
          run(batch, std::span(trials).subspan(span.first, span.count), settings, recording,
              trial_paths);
          return find(batch, nullptr);
        },
        [this, trials, number, catalogue = std::make_shared<std::optional<Catalogue>>()](
            Span span, const Findings& found, Totals& totals, Sink& out) {
          // The first survey takes the first trials again, like all other cells.
          const Labels labels = enter(found, *catalogue, totals);
          if (number > 0) {
            write({trials.begin() + span.first, trials.begin() + span.end()}, labels, out);
          }
        },
        [trials, open = given.open](Totals& totals, Sink&) {
          totals.open = open.without(trials);
          totals.surveys_next = totals.has_news || totals.surveys <= first_full_survey;
        });
  }

  [[nodiscard]] Pass survey(const Totals& given) const {
    const bool takes_all = given.surveys == 0;
    const auto cells_of = [takes_all, &open = given.open](Span span) {
      std::vector<std::int64_t> cells(span.count);
      for (std::int64_t k = 0; k < span.count; ++k) {
        cells[k] = takes_all ? span.first + k : open[span.first + k];
      }
      return cells;
    };
    const bool is_map = setup_.model.is_map();
    kernel::DecisionSettings settings = decider_.settings();
    settings.pause_work =
        given.surveys < first_full_survey ? (is_map ? 512 : 8192) << 2 * given.surveys : 0;
    const Recording::Settings recording{survey_points, 1, is_map ? 7 : 127};
    const auto before = std::make_shared<const Catalogue>(given.known);
    return make_pass<Totals>(
        {takes_all ? setup_.grid.cells() : given.open.length(), rows_.state(survey_points, 0), 4, 1,
         1, true},
        [=, this](Batch& batch, Span span) {
          run(batch, cells_of(span), settings, recording);
          return find(batch, before.get());
        },
        [this, cells_of, catalogue = std::make_shared<std::optional<Catalogue>>()](
            Span span, const Findings& found, Totals& totals, Sink& out) {
          const std::vector<std::int64_t> cells = cells_of(span);
          for (std::size_t k = 0; k < cells.size(); ++k) {
            if (found.cells.labels[k] == unplaced) {
              totals.unplaced.add(cells[k]);
            }
          }
          write(cells, enter(found, *catalogue, totals), out);
        },
        [surveys = given.surveys](Totals& totals, Sink&) {
          if (totals.surveys == surveys) { // This may run again after a crash.
            totals.open = std::exchange(totals.unplaced, {});
          }
          totals.surveys = surveys + 1;
          totals.has_news = totals.surveys_next = false;
        });
  }

  /// Enters the newcomers in the catalogue, and gives their cells the labels.
  static Labels enter(const Findings& found, std::optional<Catalogue>& catalogue, Totals& totals) {
    Catalogue& known = catalogue ? *catalogue : catalogue.emplace(totals.known);
    Labels cells = found.cells;
    auto next = found.newcomers.begin();
    for (std::size_t k = 0; k < cells.labels.size(); ++k) {
      double& label = cells.labels[k];
      if (label == newcomer) {
        const Attractor& attractor = *next++;
        label = known.find(attractor);
        if (label < 0 && known.size() < most_known) {
          label = known.size();
          known.insert(attractor);
          totals.known.push_back(attractor);
          totals.has_news = true;
        }
        label = label < 0 ? unplaced : label;
      }
      label = label == unplaced ? undecided_label : label;
      cells.regimes[k] = static_cast<double>(label >= 0 ? known[static_cast<int>(label)].regime
                                             : label == divergent_label ? Regime::divergent
                                                                        : Regime::undecided);
      cells.decided_at[k] = label == undecided_label ? NAN : cells.decided_at[k];
    }
    return cells;
  }

  void run(Batch& batch, std::span<const std::int64_t> cells,
           const kernel::DecisionSettings& settings, const Recording::Settings& recording,
           int paths = 1) const {
    batch.prepare(rows_.state(recording.count, 0), bundles_in(cells, paths));
    decider_.seed(batch, paths);
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      const double forcing = decider_.at(batch, kernel::Value::forcing_period, place);
      const bool is_forced = forcing != (setup_.model.is_map() ? 1 : 0);
      batch.at(rows_.period(), place) = strobe_ > 0 ? strobe_ : is_forced ? forcing : INFINITY;
      for (int i = 0; i < n_ && place % paths == 1; ++i) {
        double& x = batch.at(kernel::state_row + i, place);
        const double size = x != 0 ? x : spread_[i] > 0 ? spread_[i] : 1;
        x += (setup_.is_single() ? 1e-4 : 1e-8) * (i + 1) * size;
      }
    }
    batch.play({}, [&](std::int64_t round) {
      return decider_.round(batch, round, settings_of(recording), settings);
    });
    batch.fetch(rows_.state(recording.count, 0));
  }

  /// A fixed point has no record, and is its own last state.
  [[nodiscard]] std::vector<double> states_of(Batch& batch, std::int64_t place) const {
    const int count = static_cast<int>(batch.at(rows_.tally(), place));
    std::vector<double> states;
    for (int k = 0; k < std::max(count, 1) * n_; ++k) {
      states.push_back(batch.at(count == 0 ? kernel::state_row + k : rows_.state(0, k), place));
    }
    return states;
  }

  /// A survey compares the cells with the attractors that were `known` before it. A search has
  /// none.
  [[nodiscard]] Findings find(Batch& batch, const Catalogue* known) const {
    Findings found;
    Evidence evidence;
    const int paths = known == nullptr ? trial_paths : 1;
    for (std::int64_t place = 0; place < batch.count(); place += paths) {
      const Decider::Verdict verdict = decider_.verdict(batch, place);
      decider_.read_exponents(batch, place, evidence);
      const bool is_paused = verdict.grounds == Grounds::paused;
      int label = verdict.regime == Regime::divergent ? divergent_label : undecided_label;
      if (verdict.status == kernel::ok && (is_paused || attracts(verdict.regime, evidence))) {
        const std::int64_t group = group_of(setup_.grid, batch.cells()[place / paths]);
        const std::vector<double> states = states_of(batch, place);
        label = known != nullptr
                    ? known->match(group, verdict.regime, states, transverse_of(evidence.exponents))
                    : -1;
        if (label < 0) {
          label = known == nullptr || verdict.regime == Regime::fixed_point ? newcomer : unplaced;
        }
        if (label == newcomer) {
          found.newcomers.push_back(outline(batch, place, states, verdict.regime, evidence));
          found.newcomers.back().group = group;
          if (verdict.regime > Regime::periodic &&
              repels(batch, place + 1, found.newcomers.back())) {
            found.newcomers.pop_back();
            label = undecided_label;
          }
        }
      }
      found.cells.labels.push_back(label);
      found.cells.regimes.push_back(NAN);
      found.cells.statuses.push_back(verdict.status);
      found.cells.decided_at.push_back(decider_.at(batch, kernel::Value::home_time, place));
    }
    return found;
  }

  /// Chaos can lie in an invariant plane that repels, where a variable is constant or two agree up
  /// to their sign. Its exponents cannot show that, but the nudged path leaves.
  [[nodiscard]] bool repels(Batch& batch, std::int64_t nudged, const Attractor& set) const {
    const auto holds_always = [&](auto test) {
      bool holds = true;
      for (std::size_t k = 0; k < set.points.size() && holds; k += n_) {
        holds = test(&set.points[k]);
      }
      return holds;
    };
    bool is_flat = false;
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j <= i; ++j) {
        is_flat = is_flat || holds_always([&](const double* x) {
                    return j == i ? x[i] == set.points[i] : std::abs(x[i]) == std::abs(x[j]);
                  });
      }
    }
    const Regime regime = decider_.verdict(batch, nudged).regime;
    return is_flat && (regime <= Regime::periodic || regime == Regime::divergent ||
                       Cloud(set).share_held(states_of(batch, nudged)) < 0.9);
  }

  /// Every direction but those along the motion has to contract.
  static bool attracts(Regime regime, const Evidence& evidence) {
    const auto along = std::ranges::count_if(
        evidence.exponents, [](const Exponent& e) { return e.value >= -3 * e.error; });
    const int own = regime == Regime::periodic && evidence.dynamics == Dynamics::flow ? 1 : 0;
    return regime == Regime::quasiperiodic ? along < evidence.variables
           : regime <= Regime::periodic    ? along <= own
                                           : regime <= Regime::hyperchaotic;
  }

  /// Distances are in units of the attractor's range, or of a tenth of the way that led to it.
  [[nodiscard]] Attractor outline(Batch& batch, std::int64_t place,
                                  const std::vector<double>& states, Regime regime,
                                  const Evidence& evidence) const {
    const auto own = [&](kernel::Each each, int i) {
      return batch.at(decider_.rows().of(each, i), place);
    };
    std::vector<double> least;
    for (int i = 0; i < n_; ++i) {
      const double way = own(kernel::Each::highest, i) - own(kernel::Each::lowest, i);
      least.push_back(std::max({0.1 * way, 0.1 * spread_[i], own(kernel::Each::scale, i)}));
    }
    // Newton's method has placed points far more exactly than samples outline anything else.
    const bool is_exact =
        !setup_.is_single() &&
        (regime == Regime::fixed_point || (regime == Regime::periodic && setup_.model.is_map()));
    Attractor found = outline_of(states, least, is_exact ? 1e-5 : 1e-3);
    found.regime = regime;
    found.attracts = true;
    for (const Exponent& exponent : evidence.exponents) {
      found.exponents.push_back(exponent.value);
      found.errors.push_back(exponent.error);
    }
    return found;
  }

  int n_;
  Recording::Rows rows_;
  double strobe_;
  Decider decider_;
  std::vector<double> spread_; ///< Of each variable's start over the grid.
};

} // namespace

std::unique_ptr<Analysis> basins_until_decided(Setup& setup, const StrobeSettings& strobe) {
  return std::make_unique<BasinsUntilDecided>(setup, strobe);
}

} // namespace shoal
