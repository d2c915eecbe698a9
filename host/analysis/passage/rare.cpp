// Rare passages. A weighted ensemble gives the survival curve over a window that is long against
// the model's relaxation. By then paths end at a steady rate, which carries the curve to any time.
#include "host/analysis/failures.hpp"
#include "host/analysis/passage/passage.hpp"
#include "host/analysis/passage/rare_sums.hpp"
#include "host/analysis/passage/resampling.hpp"
#include "host/analysis/terms.hpp"
#include "kernels/observers/passage.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace shoal {
namespace {

class Rare : public Analysis {
  using Observer = kernel::Passage;

public:
  explicit Rare(Setup& setup)
      : setup_(setup), n_(setup.model.size()),
        conditions_(static_cast<int>(setup.model.conditions.size())), watching_(setup),
        repeats_(setup.options.count("repeats", 16, 4, 10'000)) {
    Options& options = setup.options;
    if (!setup.is_noisy()) {
      throw InputError(options.place("rare"),
                       "only noise makes an event rare, and this run has none. Leave this out.");
    }
    if (options.is_on("keep-paths")) {
      throw InputError(options.place("keep-paths"),
                       "--rare splits and merges its paths, so they have no times of their own.");
    }
    options.count("paths", 1024, 32, 100'000);
    options.note("rare", "true");
    const double steps =
        setup.time("window", 32'000 * setup.stepping.dt, false) / setup.stepping.dt;
    interval_ = std::max(std::round(steps / 2000), 4.0) * setup.stepping.dt;
    rounds_ =
        4 * std::max<std::int64_t>(std::llround(steps * setup.stepping.dt / interval_ / 4), 1);
    if (setup.model.is_forced()) {
      setup.warnings.emplace_back(
          "--rare assumes a steady rate, and this model depends on t. The mean holds only if "
          "--window covers many periods of the forcing.");
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Watching::kernel(); }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * repeats_ * setup_.paths),
            watching_.transient + window()};
  }

  [[nodiscard]] Layout layout() const override {
    Layout layout = watching_.layout(setup_.model);
    layout.datasets.insert(layout.datasets.end(), {{"rate", "the steady rate at which paths end"},
                                                   {"rate_error", "standard error of the rate"},
                                                   {"assumptions",
                                                    "whether the estimate can be trusted",
                                                    {},
                                                    Dataset::category,
                                                    {"hold", "not_reached", "not_steady", "uneven"},
                                                    0}});
    return layout;
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number,
                                         const Harvest& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return Pass{{setup_.grid.cells() * repeats_, weight_row() + 1, size(), setup_.paths},
                std::bind_front(&Rare::compute, this),
                std::bind_front(&Rare::commit, this)};
  }

private:
  [[nodiscard]] RareSums books() const { return {watching_, conditions_, window()}; }
  [[nodiscard]] int size() const { return books().size(); }
  [[nodiscard]] int weight_row() const { return Observer::Rows{n_}.count(); }
  [[nodiscard]] double window() const { return static_cast<double>(rounds_) * interval_; }

  [[nodiscard]] Harvest compute(Batch& batch, Span units) const {
    const std::int64_t paths = setup_.paths;
    batch.prepare(weight_row() + 1,
                  bundles_of({units.first * paths, units.count * paths}, repeats_ * paths));
    batch.fill(weight_row(), 1 / static_cast<double>(paths));
    return batch.play({}, [&](std::int64_t round, Harvest& harvest) {
      if (round == 0) {
        watching_.begin(batch);
        harvest["sums"].resize(units.count * size());
        return true;
      }
      const double now = watching_.transient + static_cast<double>(round) * interval_;
      batch.advance(now - interval_, now, Observer::Settings{Observer::Settings::watching});
      batch.edit([&] {
        for (std::int64_t unit = 0; unit < units.count; ++unit) {
          const Span places{unit * paths, paths};
          renew(batch, places, units.first + unit, round,
                account(batch, places, round, &harvest["sums"][unit * size()]));
        }
      });
      batch.visit(now, Observer::Settings{Observer::Settings::starting});
      return round < rounds_;
    });
  }

  /// Books the paths that ended in this round, and returns the weights of the others.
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
          std::max(batch.at(Observer::Rows{n_}.time(), places.first + k) - watching_.transient, 0.0);
      books().add_ending(weight, status - kernel::first_outcome, time, quarter, sums);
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
    if (!model.flags.contains("progress")) {
      return progress;
    }
    const Column& own = now(model.flags.at("progress"));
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
    // The key's top bit is one that no seed has.
    kernel::Words<kernel::u64> counter{{0, static_cast<kernel::u64>(round),
                                        static_cast<kernel::u64>(unit % repeats_),
                                        static_cast<kernel::u64>(unit / repeats_)}};
    const auto uniform = [&] {
      ++counter.word[0];
      return static_cast<kernel::u32>(kernel::philox(counter, ~setup_.stepping.seed).word[0]) *
             0x1p-32;
    };
    const double time = watching_.transient + static_cast<double>(round) * interval_;
    std::int64_t place = places.first;
    for (const Heir& heir :
         resample(progress_of(state, unit / repeats_, time, weights), weights, uniform)) {
      batch.at(kernel::status_row, place) = kernel::ok;
      batch.at(weight_row(), place) = heir.weight;
      for (int i = 0; i < n_; ++i) {
        batch.at(kernel::state_row + i, place) = state[i][heir.parent];
      }
      ++place;
    }
  }

  void commit(Span units, const Harvest& harvest, Harvest& totals, ResultWriter& out) const {
    Harvest cells;
    for (std::int64_t unit = 0; unit < units.count; ++unit) {
      const std::span sums(&harvest.at("sums")[unit * size()], size());
      append(totals["sums"], sums);
      count_failures(totals, sums[RareSums::cause], sums[RareSums::failures]);
      if ((units.first + unit + 1) % repeats_ == 0) {
        books().close_cell(totals["sums"], cells);
        close_failures(totals, cells);
        totals.clear();
      }
    }
    out.write_cells(units.first / repeats_, cells);
  }

  const Setup& setup_;
  int n_;
  int conditions_;
  Watching watching_;
  std::int64_t repeats_;
  double interval_ = 0; ///< Between two resamplings.
  std::int64_t rounds_ = 0;
};

} // namespace

std::unique_ptr<Analysis> make_rare_passage(Setup& setup) {
  return make_analysis<Rare>(setup);
}

} // namespace shoal
