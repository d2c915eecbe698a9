// Rare passages. A weighted ensemble gives the survival curve over a window that is long against
// the model's relaxation. By then paths end at a steady rate, which carries the curve to any time.
#include "host/analysis/common/terms.hpp"
#include "host/analysis/passage/rare_sums.hpp"
#include "host/base/append.hpp"
#include "host/statistics/resampling.hpp"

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
    const double steps =
        setup.time(settings.window, 32'000 * setup.stepping.dt, false) / setup.stepping.dt;
    interval_ = std::max(std::round(steps / 2000), 4.0) * setup.stepping.dt;
    rounds_ =
        4 * std::max<std::int64_t>(std::llround(steps * setup.stepping.dt / interval_ / 4), 1);
    if (setup.model.is_forced()) {
      setup.warnings.emplace_back(
          "--rare assumes a steady rate, and this model depends on t. The mean holds only if "
          "--window covers many periods of the forcing.");
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return passage_kernel(); }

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
        {setup_.grid.cells() * repeats_, weight_row() + 1, size(), setup_.paths},
        std::bind_front(&Rare::compute, this), std::bind_front(&Rare::commit, this));
  }

private:
  [[nodiscard]] RareSums tally() const { return {times_, conditions_, window()}; }
  [[nodiscard]] int size() const { return tally().size(); }
  [[nodiscard]] int weight_row() const { return Observer::Rows{n_}.count(); }
  [[nodiscard]] double window() const { return static_cast<double>(rounds_) * interval_; }

  [[nodiscard]] std::vector<double> compute(Batch& batch, Span units) const {
    const std::int64_t paths = setup_.paths;
    batch.prepare(weight_row() + 1,
                  bundles_of({units.first * paths, units.count * paths}, repeats_ * paths));
    batch.fill(weight_row(), 1 / static_cast<double>(paths));
    return batch.play<std::vector<double>>({}, [&](std::int64_t round, std::vector<double>& sums) {
      if (round == 0) {
        times_.begin(batch);
        sums.resize(units.count * size());
        return true;
      }
      const double now = times_.transient + static_cast<double>(round) * interval_;
      batch.advance(now - interval_, now, Observer::Settings{Observer::Settings::watching});
      batch.edit([&] {
        for (std::int64_t unit = 0; unit < units.count; ++unit) {
          const Span places{unit * paths, paths};
          renew(batch, places, units.first + unit, round,
                account(batch, places, round, &sums[unit * size()]));
        }
      });
      batch.visit(now, Observer::Settings{Observer::Settings::starting});
      return round < rounds_;
    });
  }

  /// Adds up the paths that ended in this round, and returns the weights of the others.
  std::vector<double> account(Batch& batch, Span places, std::int64_t round, double* sums) const {
    const std::int64_t quarter = (round - 1) * 4 / rounds_;
    std::vector<double> weights(places.count);
    for (std::int64_t k = 0; k < places.count; ++k) {
      const int status = batch.status(places.first + k);
      const double weight = std::exchange(batch.at(weight_row(), places.first + k), 0);
      weights[k] = status == kernel::ok ? weight : 0;
      if (status == kernel::ok || weight == 0) {
        continue;
      }
      if (is_failure(status)) {
        sums[RareSums::cause] = sums[RareSums::failures]++ == 0 ? status : sums[RareSums::cause];
        continue;
      }
      const double time =
          std::max(batch.at(Observer::Rows{n_}.time(), places.first + k) - times_.transient, 0.0);
      tally().add_ending(weight, status - kernel::first_outcome, time, quarter, sums);
      sums[RareSums::exposure + quarter] += weight * interval_ / 2;
    }
    sums[RareSums::surviving] = std::accumulate(weights.begin(), weights.end(), 0.0);
    sums[RareSums::exposure + quarter] += sums[RareSums::surviving] * interval_;
    return weights;
  }

  /// Larger where a path is closer to a condition. A user's coordinate may run either way.
  [[nodiscard]] std::vector<double> progress_of(const std::vector<Column>& state, std::int64_t cell,
                                                double time,
                                                const std::vector<double>& weights) const {
    const Model& model = setup_.model;
    CellValues values(model, setup_.grid, {cell});
    Evaluator now = term_evaluator(model, values, [&](int i) { return state[i]; }, {{time}});
    Evaluator start = term_evaluator(model, values, [&](int i) { return values.start(i); }, {{0}});
    std::vector<double> progress(weights.size(), -INFINITY);
    for (const Condition& condition : model.conditions) {
      const Column& value = now(condition.event);
      const double scale = start(condition.event)[0] > 0 ? start(condition.event)[0] : 1;
      for (std::size_t k = 0; k < progress.size(); ++k) {
        progress[k] = std::max(progress[k], -value[k] / scale);
      }
    }
    if (!coordinate_) {
      return progress;
    }
    const Column& own = now(coordinate_.node(model));
    std::array<double, 4> sums{};
    for (std::size_t k = 0; k < progress.size(); ++k) {
      if (weights[k] > 0 && std::isfinite(own[k])) {
        sums = {sums[0] + 1, sums[1] + own[k], sums[2] + progress[k],
                sums[3] + own[k] * progress[k]};
      }
    }
    for (std::size_t k = 0; k < progress.size(); ++k) {
      progress[k] = sums[3] * sums[0] < sums[1] * sums[2] ? -own[k] : own[k];
    }
    return progress;
  }

  void renew(Batch& batch, Span places, std::int64_t unit, std::int64_t round,
             const std::vector<double>& weights) const {
    std::vector<Column> state(n_, {std::vector<double>(places.count)});
    for (int i = 0; i < n_; ++i) {
      for (std::int64_t k = 0; k < places.count; ++k) {
        state[i].values[k] = batch.at(kernel::state_row + i, places.first + k);
      }
    }
    // The key is the seed's complement, whose top bit no seed has, so no path shares these numbers.
    kernel::Words<kernel::u64> counter{{0, static_cast<kernel::u64>(round),
                                        static_cast<kernel::u64>(unit % repeats_),
                                        static_cast<kernel::u64>(unit / repeats_)}};
    const auto uniform = [&] {
      ++counter.word[0];
      return static_cast<kernel::u32>(kernel::philox(counter, ~setup_.stepping.seed).word[0]) *
             0x1p-32;
    };
    const double time = times_.transient + static_cast<double>(round) * interval_;
    std::int64_t place = places.first;
    for (const Offspring& child :
         resample(progress_of(state, unit / repeats_, time, weights), weights, uniform)) {
      batch.at(kernel::status_row, place) = kernel::ok;
      batch.at(weight_row(), place) = child.weight;
      for (int i = 0; i < n_; ++i) {
        batch.at(kernel::state_row + i, place) = state[i][child.parent];
      }
      ++place;
    }
  }

  void commit(Span units, const std::vector<double>& result, RareTotals& totals, Sink& out) const {
    Cells cells;
    for (std::int64_t unit = 0; unit < units.count; ++unit) {
      const std::span sums(&result[unit * size()], size());
      append(totals.sums, sums);
      totals.failures.add(static_cast<int>(sums[RareSums::cause]),
                          std::llround(sums[RareSums::failures]));
      if ((units.first + unit + 1) % repeats_ == 0) {
        tally().close_cell(totals.sums, usual_, own_, cells);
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
  RareDatasets own_{layout_};
};

} // namespace

std::unique_ptr<Analysis> make_rare_passage(Setup& setup, const PassageSettings& settings) {
  return std::make_unique<Rare>(setup, settings);
}

} // namespace shoal
