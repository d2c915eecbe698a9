// `basins` without given times. Every cell is decided as `lyapunov` would decide it, but chaos need
// not be averaged again in each cell that reaches it. A search decides a few trial cells at length,
// and outlines their attractors. A survey stops a cell where averaging would begin, and compares it
// with those. The cells that it cannot place supply the trials of the next search.
#include "host/analysis/basins/table.hpp"
#include "host/analysis/common/stages.hpp"
#include "host/base/append.hpp"
#include "host/base/interval.hpp"
#include "host/device/reference.hpp"
#include "host/model/delays.hpp"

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
  Arrivals arrivals;

  template <class P>
  void fields(P& p) {
    p(known, surveys, has_news, surveys_next, open, unplaced, arrivals);
  }
};

class BasinsUntilDecided : public BasinAnalysis {
  using Totals = DecidedBasinTotals;
  using Recording = kernel::RecordStates;

public:
  BasinsUntilDecided(Setup& setup, const BasinSettings& settings)
      : BasinAnalysis(setup, settings, rows_of(setup.model).count()), rows_(rows_of(setup.model)),
        n_(rows_.coordinates()), strobe_(settings.strobe.fit_step(setup)), decider_(setup) {
    decider_.record_in_slots(rows_.slot());
    // The tight tolerance is for the way into a basin. Closing an orbit does not need it.
    decider_.settings().first_shot_tolerance = setup.method.is_adaptive ? 1e-7 : 0;
    CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
    for (int i = 0; i < n_; ++i) {
      spread_.push_back(start_spread(setup.model, values, variable_of(i)));
    }
    start_ = setup.tape([this](TapeWriter& tape) {
      tape.begin_trajectory([&](Term number) { return tape.look_up(number); });
      seed(tape);
    });
    walk_ = setup.tape([this](TapeWriter& tape) {
      off_grid().begin_trajectory(tape);
      seed(tape);
    });
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = decider_.kernel();
    spec.add<Recording>(Routine::observe, "RecordStates", "kernels/decision/recording.hpp");
    spec.add_operations<kernel::LabelDecided>();
    if (setup_.model.has_delays()) {
      spec.add_operations<kernel::TakePast>();
    }
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() + std::ssize(first_trials())), 1};
  }

  [[nodiscard]] std::optional<Pass> labelling_pass(std::int64_t number,
                                                   Partial& given) const override {
    const auto& totals = given.as<Totals>();
    if (number > 1 && (totals.open.length() == 0 || number == most_passes)) {
      return std::nullopt;
    }
    return totals.surveys_next ? survey(totals) : search(number, totals);
  }

private:
  static constexpr int most_passes = 64;
  static constexpr int outline_points = 8192;
  static constexpr int survey_points = 20;
  static constexpr int trial_paths = 2; ///< The second is nudged.
  /// Surveys before this one stop cells early, and the others decide them in full.
  static constexpr int first_full_survey = 2;
  using Portrait = kernel::LabelDecided::Portrait;

  /// The datasets of a tile's cells, and the places of those that ask for more.
  struct Findings {
    Results cells;
    std::vector<std::int64_t> unplaced;
    std::vector<std::int64_t> newcomers; ///< Each brings an attractor: a search's has its outline,
    std::vector<Attractor> outlines;
    std::vector<double> portraits; ///< and a survey's is a fixed point.

    template <class P>
    void fields(P& p) {
      p(cells, unplaced, newcomers, outlines, portraits);
    }
  };

  /// How the cells of a pass are decided, recorded and labelled.
  struct Procedure {
    kernel::DecisionSettings decision;
    Recording::Settings recording;
    Portrait portrait;
    CatalogueTables known{};
    int paths = 1;
  };

  static Recording::Rows rows_of(const Model& model) {
    return {model.size(), 0, Decider::rows_for(model).vectors, echoes_of(model)};
  }
  [[nodiscard]] int variable_of(int coordinate) const {
    return rows_.echoes.variable_of(coordinate, rows_.variables);
  }
  [[nodiscard]] Portrait portrait_of(int states) const { return {n_, states, rows_.vectors}; }

  [[nodiscard]] const std::vector<Attractor>& known(Partial& totals) const override {
    return totals.as<Totals>().known;
  }

  [[nodiscard]] Arrivals& arrivals(Partial& totals) const override {
    return totals.as<Totals>().arrivals;
  }

  /// As in a survey, chaos is not averaged.
  [[nodiscard]] std::vector<Attractor> settle(Batch& batch, std::int64_t count,
                                              const Table<>& starts) const override {
    constexpr int points = 1024;
    const bool is_map = setup_.model.is_map();
    Procedure method{
        decider_.settings(), {points, points / 2, is_map ? 1 : 31}, portrait_of(points)};
    method.decision.pause_work = is_map ? 2048 : 16384;
    const Field portraits{wishes().end(), method.portrait.size()};
    batch.prepare({off_grid().rows(),
                   count,
                   count,
                   portraits.end(),
                   count * points * n_,
                   {},
                   off_grid().departure()});
    batch.start(walk_, {{0, count}}, {{}, starts});
    off_grid().take_past(batch, starts);
    decide(batch, method);
    const Results results = batch.take_results();
    std::vector<Attractor> settled(count);
    for (std::int64_t k = 0; k < count; ++k) {
      const double* own = &results[portraits][k * portraits.width];
      if (outputs_in(results).status[k] == kernel::ok) {
        settled[k].regime = static_cast<Regime>(own[Portrait::regime]);
        append(settled[k].points, states_of(own, method.portrait));
      }
    }
    return settled;
  }

  /// The trials are spread over the open cells, so the largest of the unknown basins gets the most.
  [[nodiscard]] Pass search(std::int64_t number, const Totals& given) const {
    const std::int64_t wanted =
        std::max(std::min<std::int64_t>(8 * number * number, 1024), 2 * groups());
    const auto trials = number == 0 ? first_trials() : given.open.spread(wanted);
    const auto list = std::make_shared<CellList>();
    std::ranges::for_each(trials, std::bind_front(&CellList::add, list));
    Procedure method{decider_.settings(),
                     {outline_points, outline_points / 2, setup_.model.is_map() ? 1 : 15},
                     portrait_of(outline_points),
                     {},
                     trial_paths};
    // Chaos that many cells share must outlast what any of them will see.
    method.decision.patience = 16;
    return make_pass<Totals>(
        {std::ssize(trials), rows_.count() + std::int64_t{outline_points} * n_,
         trial_paths * method.portrait.size(), trial_paths},
        [=, this](Batch& batch, Span span) {
          run(batch, {span, list.get()}, method);
          return outline_trials(batch.take_results(), method.portrait);
        },
        [this, list, number, catalogue = std::make_shared<std::optional<Catalogue>>()](
            Span span, const Findings& found, Totals& totals, Sink& out) {
          enter(found, *catalogue, totals);
          if (number > 0) { // The first survey takes the first trials again, like all other cells.
            write({span, list.get()}, found.cells, out);
          }
        },
        [trials, open = given.open](Totals& totals, Sink&) {
          totals.open = open.without(trials);
          totals.surveys_next = totals.has_news || totals.surveys <= first_full_survey;
        });
  }

  [[nodiscard]] Pass survey(const Totals& given) const {
    const CellList* list = given.surveys == 0 ? nullptr : &given.open;
    const bool is_map = setup_.model.is_map();
    Procedure method{decider_.settings(),
                     {survey_points, 1, is_map ? 7 : 127},
                     portrait_of(1),
                     Catalogue(setup_, given.known).tables()};
    method.decision.pause_work =
        given.surveys < first_full_survey ? (is_map ? 512 : 8192) << 2 * given.surveys : 0;
    return make_pass<Totals>(
        {list != nullptr ? list->length() : setup_.grid.cells(), rows_.count() + survey_points * n_,
         wishes().end() + method.portrait.size(), 1, 1, true, true},
        [=, this](Batch& batch, Span span) {
          run(batch, {span, list}, method);
          return read_wishes(batch, span.count, method.portrait);
        },
        [this, list, catalogue = std::make_shared<std::optional<Catalogue>>()](
            Span span, const Findings& found, Totals& totals, Sink& out) {
          const Chosen cells(span, list);
          for (const std::int64_t place : found.unplaced) {
            totals.unplaced.add(cells[place]);
          }
          enter(found, *catalogue, totals);
          write(cells, found.cells, out);
        },
        [surveys = given.surveys](Totals& totals, Sink&) {
          if (totals.surveys == surveys) { // This may run again after a crash.
            totals.open = std::exchange(totals.unplaced, {});
          }
          totals.surveys = surveys + 1;
          totals.has_news = totals.surveys_next = false;
        });
  }

  [[nodiscard]] kernel::LabelOutputs outputs_in(const Results& results) const {
    return outputs(
        [&](const Field& field) { return results.values.data() + field.before * results.units; });
  }

  /// Enters the newcomers in the catalogue, and gives their cells the labels.
  void enter(const Findings& found, std::optional<Catalogue>& catalogue, Totals& totals) const {
    const kernel::LabelOutputs cells = outputs_in(found.cells);
    for (std::size_t k = 0; k < found.newcomers.size(); ++k) {
      Catalogue& known = catalogue ? *catalogue : catalogue.emplace(setup_, totals.known);
      const Portrait point = portrait_of(1);
      const double* portrait =
          found.outlines.empty() ? &found.portraits[k * point.size()] : nullptr;
      int label = portrait != nullptr ? known.find_point(std::llround(portrait[Portrait::group]),
                                                         portrait + point.first_state())
                                      : -1;
      if (label < 0) {
        const Attractor attractor =
            portrait != nullptr ? outline(portrait, point) : found.outlines[k];
        label = known.find(attractor);
        if (label < 0 && known.size() < most_known) {
          label = known.size();
          known.insert(attractor);
          totals.known.push_back(attractor);
          totals.has_news = true;
        }
      }
      const std::int64_t place = found.newcomers[k];
      cells.label[place] = label < 0 ? undecided_label : label;
      cells.regime[place] = static_cast<int>(label < 0 ? Regime::undecided : known[label].regime);
      cells.decided_at[place] = label < 0 ? NAN : cells.decided_at[place];
    }
  }

  /// The second path of a trial is nudged.
  void seed(TapeWriter& tape) const {
    decider_.seed(tape);
    tape.store(rows_.group(), group_of(setup_.grid, tape));
    const Term forcing = tape.row(decider_.rows().of(kernel::Value::forcing_period));
    const Term is_free = equal(forcing, setup_.model.is_map() ? 1 : 0);
    tape.store(rows_.period(), strobe_ > 0 ? strobe_ : choose(is_free, INFINITY, forcing));
    for (int i = 0; i < rows_.variables; ++i) {
      const Term x = tape.row(kernel::state_row + i);
      const Term size = choose(x, x, spread_[i] > 0 ? spread_[i] : 1);
      tape.store(kernel::state_row + i,
                 choose(tape.row(kernel::path_row),
                        x + (setup_.is_single() ? 1e-4 : 1e-8) * (i + 1) * size, x));
    }
  }

  void run(Batch& batch, const Chosen& cells, const Procedure& method) const {
    Paths paths = cells.paths();
    paths.places.count *= paths.per_cell = method.paths;
    const Field portraits{wishes().end(), method.portrait.size()};
    const std::int64_t record_size = std::int64_t{method.recording.count} * n_;
    // A cell that will be paused never comes to fill its blocks.
    const int first_block =
        setup_.model.has_delays() ? decider_.rows().block(4, 0) : decider_.rows().triangle(n_, 0);
    const kernel::IdleRows blocks{first_block, decider_.rows().count() - first_block};
    decide_in_stages(batch,
                     {start_, paths, cells.inputs(), rows_.count(), record_size, portraits.end(),
                      method.decision.pause_work > 0 ? blocks : kernel::IdleRows{}},
                     [&] { decide(batch, method); });
  }

  void decide(Batch& batch, const Procedure& method) const {
    Recording::Settings recording = method.recording;
    Recording::Rows rows = rows_;
    recording.echoes = rows.echoes;
    rows.states = recording.count;
    batch.play({}, [&](std::int64_t round) {
      return decider_.round(batch, round, settings_of(recording), method.decision);
    });
    batch.run_on_columns<kernel::LabelDecided>(
        {method.known.on(batch, n_), method.portrait.most_states > 1, rows, method.portrait,
         outputs(batch), batch[{wishes().end()}], flags_});
  }

  /// The portraits cross the bus only if a cell has left one.
  [[nodiscard]] Findings read_wishes(Batch& batch, std::int64_t count,
                                     const Portrait& portrait) const {
    Findings found;
    const std::vector<double> wished = batch.read(batch[wishes()], count);
    for (std::int64_t place = 0; place < count; ++place) {
      if (wished[place] != 0) {
        (wished[place] == static_cast<int>(kernel::Wish::entry) ? found.newcomers : found.unplaced)
            .push_back(place);
      }
    }
    const std::vector<double> all =
        batch.read(batch[{wishes().end()}], found.newcomers.empty() ? 0 : count * portrait.size());
    for (const std::int64_t place : found.newcomers) {
      append(found.portraits, std::span(all).subspan(place * portrait.size(), portrait.size()));
    }
    found.cells = batch.take_results(wishes().before);
    return found;
  }

  /// Of the two paths of each trial, the first stands for its cell.
  [[nodiscard]] Findings outline_trials(const Results& paths, const Portrait& portrait) const {
    const std::int64_t trials = paths.units / trial_paths;
    Findings found{{trials, Buffer(trials * wishes().end())}, {}, {}, {}, {}};
    for (std::int64_t k = 0; k < std::ssize(found.cells.values); ++k) {
      found.cells.values.data()[k] = paths.values.data()[k * trial_paths];
    }
    const kernel::LabelOutputs cells = outputs_in(found.cells);
    for (std::int64_t trial = 0; trial < trials; ++trial) {
      if (cells.wish[trial] == 0) {
        continue;
      }
      const double* own = paths[{wishes().end()}].data() + trial * trial_paths * portrait.size();
      Attractor attractor = outline(own, portrait);
      if (attractor.regime > Regime::periodic &&
          (repels(attractor, own + portrait.size(), portrait) ||
           has_left_its_start(attractor, {setup_, attractor.group}))) {
        cells.decided_at[trial] = NAN;
      } else {
        found.newcomers.push_back(trial);
        found.outlines.push_back(std::move(attractor));
      }
    }
    return found;
  }

  [[nodiscard]] std::span<const double> states_of(const double* values,
                                                  const Portrait& portrait) const {
    return {values + portrait.first_state(),
            static_cast<std::size_t>(values[Portrait::state_count]) * n_};
  }

  /// Chaos can lie in an invariant plane that repels, where a variable is constant or two agree up
  /// to their sign. Its exponents cannot show that, but the nudged path leaves.
  [[nodiscard]] bool repels(const Attractor& set, const double* nudged,
                            const Portrait& portrait) const {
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
    const Regime regime = static_cast<Regime>(nudged[Portrait::regime]);
    return is_flat &&
           (regime <= Regime::periodic || regime == Regime::divergent ||
            Cloud(set, {setup_, set.group}).share_held(states_of(nudged, portrait)) < 0.9);
  }

  /// Distances are in units of the attractor's range, or of a tenth of the way that led to it.
  [[nodiscard]] Attractor outline(const double* values, const Portrait& portrait) const {
    const auto regime = static_cast<Regime>(values[Portrait::regime]);
    std::vector<double> least(n_);
    for (int i = 0; i < n_; ++i) {
      least[i] = std::max(values[portrait.first_unit() + i], 0.1 * spread_[i]);
    }
    // Newton's method has placed points far more exactly than samples outline anything else.
    const bool is_exact =
        !setup_.is_single() &&
        (regime == Regime::fixed_point || (regime == Regime::periodic && setup_.model.is_map()));
    // So a start that is far away need not blur the points that lie near zero.
    for (int i = 0; i < n_ && is_exact && regime == Regime::fixed_point; ++i) {
      const double own = 10 * std::abs(values[portrait.first_state() + i]) + 1e-5 * least[i];
      least[i] =
          setup_.model.variables[variable_of(i)].is_angle() ? least[i] : std::min(least[i], own);
    }
    const std::int64_t group = std::llround(values[Portrait::group]);
    Attractor found =
        outline_of(states_of(values, portrait), {setup_, group}, least, is_exact ? 1e-5 : 1e-3);
    found.regime = regime;
    found.attracts = true;
    found.group = group;
    found.exponents.assign(values + Portrait::first_exponent, values + portrait.first_error());
    found.errors.assign(values + portrait.first_error(), values + portrait.first_unit());
    return found;
  }

  Recording::Rows rows_;
  int n_; ///< The coordinates of a point.
  double strobe_;
  Decider decider_;
  int flags_ = count_flags(setup_.model);
  std::vector<double> spread_; ///< Of each variable's start over the grid.
  Tape start_;
  Tape walk_;
};

} // namespace

std::unique_ptr<Analysis> basins_until_decided(Setup& setup, const BasinSettings& settings) {
  return std::make_unique<BasinsUntilDecided>(setup, settings);
}

} // namespace shoal
