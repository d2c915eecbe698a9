// Rare passages. A weighted ensemble gives the survival curve over a window that is long against
// the model's relaxation. By then paths end at a steady rate, which carries the curve to any time.
#include "host/analysis/common/host_model.hpp"
#include "host/analysis/common/mean_field.hpp"
#include "host/analysis/passage/rare_sums.hpp"
#include "host/base/append.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace shoal {
namespace {

/// Over the repeats of the cell that is being committed.
struct RareTotals {
  std::vector<double> sums; ///< The RareSums of one repeat after the other.
  Failures failures;

  template <class P>
  void fields(P& p) {
    p(sums, failures);
  }
};

struct Rounds {
  double window;
  double interval;            ///< Between two resamplings.
  bool spans_periods = false; ///< Whether the window is known to hold many of the forcing.
};

/// A map can forget its state in one iteration, so each is followed by a resampling.
Rounds rounds_of_steps(const Setup& setup, const Number& window) {
  const bool is_map = setup.model.is_map();
  const double dt = setup.stepping.dt;
  const double steps = setup.time(window, is_map ? 2000 : 32'000 * dt, false) / dt;
  return {steps * dt, is_map ? 1 : std::max(std::round(steps / 2000), 4.0) * dt};
}

/// A path that has been pushed towards a condition falls back at the fastest rate, so it has to be
/// split sooner than that. The window has to be long against the slowest.
Rounds rounds_of_jumps(const Setup& setup, const Number& flag) {
  const Relaxation times = relaxation_times(setup);
  const double interval = 0.15 * times.shortest;
  double usual = std::max(2000 * interval, 30 * times.longest);
  if (times.period > 0) { // Each quarter of the window then has the same phases.
    usual = 4 * times.period * std::max(std::ceil(usual / times.period / 4), 2.0);
  }
  const double window = flag.positive(usual);
  const double quarter = std::clamp(std::round(window / interval / 4), 50.0, 5000.0);
  return {window, window / quarter / 4, times.period > 0 && window >= usual};
}

class Rare : public Analysis {
  using Observer = kernel::Passage;

public:
  Rare(Setup& setup, const PassageSettings& settings)
      : Analysis(setup), n_(setup.model.size()),
        conditions_(static_cast<int>(setup.model.conditions.size())), times_(setup, settings.times),
        repeats_(settings.repeats.within(16, 4, 10'000)), coordinate_(settings.coordinate) {
    if (!setup.is_noisy()) {
      throw InputError(settings.rare.place(),
                       "only noise makes an event rare, and this run has none. Leave this out.");
    }
    if (settings.keep_paths.is_on()) {
      throw InputError(settings.keep_paths.place(),
                       "--rare splits and merges its paths, so they have no times of their own.");
    }
    setup.settings.paths.within(1024, 32, 100'000);
    settings.rare.record_if_on();
    const Rounds rounds = setup.method.jumps ? rounds_of_jumps(setup, settings.window)
                                             : rounds_of_steps(setup, settings.window);
    interval_ = rounds.interval;
    rounds_ = 4 * std::max<std::int64_t>(std::llround(rounds.window / interval_ / 4), 1);
    if (setup.model.is_forced() &&
        !(rounds.spans_periods && forcing_in(setup.model, setup.grid, 0).repeats)) {
      setup.warnings.emplace_back(
          "--rare assumes a steady rate, and this model depends on t. The mean holds only if "
          "--window covers many periods of the forcing.");
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = passage_kernel();
    spec.add_operations<kernel::Renew>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * repeats_ * setup_.paths),
            times_.transient + window()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(RareTotals{arrays["sums"], Failures::migrate(arrays["failures"])});
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<RareTotals>(
        {setup_.grid.cells() * repeats_, rows().count(), size(), setup_.paths},
        std::bind_front(&Rare::compute, this), std::bind_front(&Rare::commit, this));
  }

private:
  [[nodiscard]] RareSums tally() const { return {times_, conditions_, window()}; }
  [[nodiscard]] int size() const { return tally().size(); }
  [[nodiscard]] kernel::Renew::Rows rows() const { return {n_}; }
  [[nodiscard]] double window() const { return static_cast<double>(rounds_) * interval_; }

  /// The tape's first argument is the time.
  void write_progress(TapeWriter& tape) const {
    const Model& model = setup_.model;
    const TapeWriter::Terms now = tape.terms_of(
        model.graph, [&](int i) { return tape.row(kernel::state_row + i); }, tape.argument(0));
    const TapeWriter::Terms start = tape.terms_of(
        model.graph, [&](int i) { return tape.start(i); }, 0);
    Term progress = -INFINITY;
    for (const Condition& condition : model.conditions) {
      const Term distance = start(condition.event);
      const Term own = -now(condition.event) / choose(less(0, distance), distance, 1);
      progress = choose(less(progress, own), own, progress);
    }
    tape.store(rows().progress(), progress);
    if (coordinate_) {
      tape.store(rows().coordinate(), now(coordinate_.node(model)));
    }
  }

  [[nodiscard]] Results compute(Batch& batch, Span units) const {
    const std::int64_t paths = setup_.paths;
    batch.prepare({rows().count(), units.count * paths, units.count, size()});
    batch.start(start_, Paths::of({units.first * paths, units.count * paths}, repeats_ * paths));
    batch.clear(batch[{}], units.count * size());
    batch.play({}, [&](std::int64_t round) {
      if (round == 0) {
        times_.begin(batch, Batch::in_place);
        return true;
      }
      const double now = times_.transient + static_cast<double>(round) * interval_;
      batch.advance(now - interval_, now, Observer::Settings{Observer::Settings::watching},
                    Batch::in_place);
      batch.diagnose();
      batch.evaluate(progress_, {{now}});
      batch.run<kernel::Renew>({units.count, kernel::Renew::room(paths), paths / 4},
                               {rows(), tally(), static_cast<bool>(coordinate_), paths, repeats_,
                                units.first, round, (round - 1) * 4 / rounds_, interval_,
                                times_.transient, times_.horizon, batch.share(survival_times_),
                                batch[{}]});
      batch.visit(now, Observer::Settings{Observer::Settings::starting});
      return round < rounds_;
    });
    return batch.take_results();
  }

  /// Splitting follows a path that moves in small steps, and cannot make a reaction fire. One may
  /// hardly ever do so in the window, though it would within the mean time, as a catastrophe does.
  /// Only about one path in twenty has a weight that counts.
  [[nodiscard]] bool misses_reaction(std::int64_t cell, double mean) const {
    const double exposure = window() * static_cast<double>(repeats_ * setup_.paths);
    return setup_.method.jumps && std::isfinite(mean) &&
           std::ranges::any_of(typical_rates(setup_, cell), [&](double rate) {
             return rate * exposure < 500 && rate * mean > 0.02 && mean > window();
           });
  }

  void commit(Span units, const Results& results, RareTotals& totals, Sink& out) const {
    Cells cells;
    for (std::int64_t unit = 0; unit < units.count; ++unit) {
      const std::span sums(results.values.data() + unit * size(), size());
      append(totals.sums, sums);
      totals.failures.add(static_cast<int>(sums[RareSums::cause]),
                          std::llround(sums[RareSums::failures]));
      if ((units.first + unit + 1) % repeats_ == 0) {
        const double mean = tally().close_cell(totals.sums, usual_, own_, cells);
        if (misses_reaction((units.first + unit) / repeats_, mean)) {
          cells[own_.assumptions].back() = RareDatasets::rare_reaction;
        }
        totals.failures.close(cells, usual_.failed);
        totals = {};
      }
    }
    out.write_cells(units.first / repeats_, cells);
  }

  int n_;
  int conditions_;
  PassageTimes times_;
  std::int64_t repeats_;
  Extra coordinate_;
  double interval_ = 0; ///< Between two resamplings.
  std::int64_t rounds_ = 0;
  PassageDatasets usual_{layout_, setup_.model, times_};
  RareDatasets own_{layout_, setup_.method.jumps};
  Table<> survival_times_ = table_of(times_.survival);
  Tape start_ = setup_.tape([this](TapeWriter& tape) {
    tape.begin_trajectory();
    tape.store(rows().weight(), 1 / static_cast<double>(setup_.paths));
  });
  Tape progress_ = setup_.tape([this](TapeWriter& tape) { write_progress(tape); });
};

} // namespace

std::unique_ptr<Analysis> make_rare_passage(Setup& setup, const PassageSettings& settings) {
  return std::make_unique<Rare>(setup, settings);
}

} // namespace shoal
