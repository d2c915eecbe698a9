// Rare passages. A weighted ensemble gives the survival curve over a window that is long against
// the model's relaxation. By then paths end at a steady rate, which carries the curve to any time.
#include "host/analysis/distribution.hpp"
#include "host/analysis/failures.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/analysis/passage/passage.hpp"
#include "host/analysis/passage/resampling.hpp"
#include "host/analysis/terms.hpp"
#include "kernels/observers/passage.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace shoal {
namespace {

using Observer = kernel::Passage;
using Sums = std::vector<double>;

/// 1 - e^-x, also for a tiny x.
double fallen(double x) {
  return x > 40 ? 1 : -kernel::split_exp(-x, 0.0).minus_one();
}

class Rare : public Analysis {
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
  // The sums of one repeat. Flux and exposure have one place for each quarter of the window.
  enum Place {
    surviving,
    time_sum,
    square_sum,
    cause,
    failures,
    flux,
    exposure = flux + 4,
    by_condition = exposure + 4
  };
  [[nodiscard]] int within_horizon(int c) const { return by_condition + 2 * c; }
  [[nodiscard]] int late_flux(int c) const { return by_condition + 2 * c + 1; }
  [[nodiscard]] int ended_by(std::int64_t sample) const {
    return within_horizon(conditions_) + static_cast<int>(sample);
  }
  [[nodiscard]] int size() const { return ended_by(watching_.times.size() + 1); }

  [[nodiscard]] int weight_row() const { return Observer::rows(n_); }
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
    const std::vector<double>& axis = watching_.times.values;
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
        sums[cause] = sums[failures]++ == 0 ? status : sums[cause];
        continue;
      }
      const double time =
          std::max(batch.at(Observer::time_row(n_), places.first + k) - watching_.transient, 0.0);
      const int c = status - kernel::first_outcome;
      sums[time_sum] += weight * time;
      sums[square_sum] += weight * time * time;
      sums[flux + quarter] += weight;
      sums[exposure + quarter] += weight * interval_ / 2;
      sums[within_horizon(c)] += time <= watching_.horizon ? weight : 0;
      sums[late_flux(c)] += quarter > 0 ? weight : 0;
      sums[ended_by(std::ranges::lower_bound(axis, time) - axis.begin())] += weight;
    }
    sums[surviving] = std::accumulate(weights.begin(), weights.end(), 0.0);
    sums[exposure + quarter] += sums[surviving] * interval_;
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
      const Column& gap = now(condition.gap);
      const double scale = start(condition.gap)[0] > 0 ? start(condition.gap)[0] : 1;
      for (std::size_t k = 0; k < progress.size(); ++k) {
        progress[k] = std::max(progress[k], -gap[k] / scale);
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
      count_failures(totals, sums[cause], sums[failures]);
      if ((units.first + unit + 1) % repeats_ == 0) {
        close_cell(totals["sums"], cells);
        close_failures(totals, cells);
        totals.clear();
      }
    }
    out.write_cells(units.first / repeats_, cells);
  }

  /// The first quarter is left to the relaxation.
  static double rate_of(const Sums& sums, int from = 1, int to = 4) {
    const double ended = std::accumulate(&sums[flux + from], &sums[flux + to], 0.0);
    return ended == 0 ? 0
                      : ended / std::accumulate(&sums[exposure + from], &sums[exposure + to], 0.0);
  }

  /// The weight that outlives the window and ends by this time.
  [[nodiscard]] double ends_later(const Sums& sums, double time) const {
    return time > window() ? sums[surviving] * fallen(rate_of(sums) * (time - window())) : 0;
  }

  /// The mean and the deviation. The latter is worked out in units of the former, or it would
  /// overflow.
  [[nodiscard]] std::pair<double, double> moments_of(const Sums& sums) const {
    const double rest = sums[surviving] > 0 ? 1 / rate_of(sums) : 0;
    const double mean = sums[time_sum] + sums[surviving] * (window() + rest);
    const double late = (window() + rest) / mean;
    const double square = sums[square_sum] / mean / mean +
                          sums[surviving] * (late * late + rest / mean * (rest / mean));
    return {mean, mean > 0 ? mean * std::sqrt(std::max(square - 1, 0.0)) : 0};
  }

  void close_cell(const Sums& all, Harvest& cells) const {
    // The mean of all repeats, then of all but one, for each one: Quenouille's jackknife.
    const auto n = static_cast<double>(repeats_);
    std::vector<Sums> means(repeats_ + 1, Sums(size()));
    for (std::int64_t left_out = -1; left_out < repeats_; ++left_out) {
      for (std::int64_t k = 0; k < std::ssize(all); ++k) {
        means[left_out + 1][k % size()] +=
            k / size() == left_out ? 0 : all[k] / (left_out < 0 ? n : n - 1);
      }
    }
    const auto estimate = [&](const std::function<double(const Sums&)>& statistic) {
      const double value = statistic(means[0]);
      const double unit = value != 0 ? std::abs(value) : 1;
      double squares = 0;
      for (const Sums& others : std::span(means).subspan(1)) {
        const double change = (statistic(others) - value) / unit;
        squares += change * change;
      }
      return Estimate{value, unit * std::sqrt(squares * (n - 1) / n)};
    };
    const auto put = [&](const std::string& name, Estimate result) {
      cells[name].push_back(std::isfinite(result.value) ? result.value : NAN);
      cells[name + "_error"].push_back(result.error);
      return result;
    };
    const Estimate mean =
        put("mean_time", estimate([&](const Sums& sums) { return moments_of(sums).first; }));
    put("sd_time", estimate([&](const Sums& sums) { return moments_of(sums).second; }));
    const Estimate rate = put("rate", estimate([](const Sums& sums) { return rate_of(sums); }));
    double going = 1;
    for (int c = 0; c < conditions_; ++c) {
      going -= put("probability", estimate([&](const Sums& sums) {
                     const double share =
                         sums[late_flux(c)] == 0
                             ? 0
                             : sums[late_flux(c)] /
                                   std::accumulate(&sums[flux + 1], &sums[flux + 4], 0.0);
                     return sums[within_horizon(c)] + share * ends_later(sums, watching_.horizon);
                   }))
                   .value;
    }
    cells["censored"].push_back(std::max(going, 0.0));
    double ended = 0;
    for (std::int64_t sample = 0; sample < watching_.times.size(); ++sample) {
      ended += means[0][ended_by(sample)];
      cells["survival"].push_back(
          std::max(1 - ended - ends_later(means[0], watching_.times.values[sample]), 0.0));
    }
    const Estimate drift =
        estimate([](const Sums& sums) { return rate_of(sums, 3, 4) - rate_of(sums, 1, 2); });
    const bool rate_matters = means[0][surviving] > 0.01 * mean.value * rate.value;
    const bool drifts = std::abs(drift.value) > std::max(4 * drift.error, 0.05 * rate.value);
    cells["assumptions"].push_back(!std::isfinite(mean.value)           ? 1
                                   : rate_matters && drifts             ? 2
                                   : !(mean.error <= 0.25 * mean.value) ? 3
                                                                        : 0);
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
