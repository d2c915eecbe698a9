// First-passage times by plain simulation. Each path's time is added in the order of the paths.
#include "host/analysis/passage/passage.hpp"

#include "host/analysis/passage/simulated.hpp"
#include "host/base/append.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// For each path of a tile: its status, and its time or the horizon.
struct Endings {
  std::vector<int> outcomes;
  std::vector<double> times;

  template <class P>
  void fields(P& p) {
    p(outcomes, times);
  }
};

/// Over the paths of the cell that is being committed.
struct PassageTotals {
  std::vector<double> met;   ///< Paths, by condition.
  std::vector<double> ended; ///< Paths, by the first time of the survival curve that they missed.
  std::vector<double> first; ///< The times of the first paths.
  std::vector<double> plan;  ///< These two are the Distribution's.
  std::vector<double> sums;
  Failures failures;

  template <class P>
  void fields(P& p) {
    p(met, ended, first, plan, sums, failures);
  }
};

class Passage : public Analysis {
  using Observer = kernel::Passage;

public:
  Passage(Setup& setup, const PassageSettings& settings)
      : Analysis(setup), conditions_(std::ssize(setup.model.conditions)),
        times_(setup, settings.times),
        distribution_(static_cast<int>(settings.bins.within(60, 1, 100'000)), times_.horizon) {
    for (const Given* flag :
         std::array<const Given*, 3>{&settings.progress, &settings.repeats, &settings.window}) {
      if (flag->layer() == Layer::command_line) {
        throw InputError(flag->place(), "this flag belongs to --rare.");
      }
    }
    if (times_.survival.back() > times_.horizon) {
      throw InputError(
          settings.times.at.place(),
          fmt::format("paths are censored at {}. Give a longer --time.", times_.horizon));
    }
    layout_.axes.insert(layout_.axes.end(), {counted_axis("bin", "bin", distribution_.bins()),
                                             counted_axis("edge", "edge", distribution_.bins() + 1),
                                             {"quantile", "quantile", quantile_levels}});
    if (settings.keep_paths.is_on()) {
      layout_.axes.push_back(counted_axis("path", "path", setup.paths));
      path_time_ = layout_.add(
          {"passage_time", "each path's time; NaN if it was censored or failed", {"path"}});
      path_condition_ = layout_.add({"passage_condition",
                                     "the condition that it met; -1 censored, -2 failed",
                                     {"path"},
                                     Dataset::whole,
                                     {},
                                     -2});
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return passage_kernel(); }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * setup_.paths),
            times_.transient + times_.horizon};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(PassageTotals{arrays["met"], arrays["ended"], arrays["first"],
                                     arrays["plan"], arrays["sums"],
                                     Failures::migrate(arrays["failures"])});
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    // Once few paths of a tile are left, their vectors are part empty. At 4096 paths a tile, that
    // is a small part of its time.
    return make_pass<PassageTotals>(
        {setup_.grid.cells() * setup_.paths, rows().count(), 2, 1, 4096},
        std::bind_front(&Passage::compute, this), std::bind_front(&Passage::commit, this));
  }

private:
  /// The times of this many paths of a cell are kept. They place the bins, and give exact quantiles
  /// if the cell has no more paths.
  static constexpr std::int64_t kept = 65'536;

  [[nodiscard]] Observer::Rows rows() const { return {setup_.model.size()}; }

  [[nodiscard]] Endings compute(Batch& batch, Span paths) const {
    batch.prepare(rows().count(), bundles_of(paths, setup_.paths));
    batch.play({}, [&](std::int64_t round) {
      if (round == 0) {
        times_.begin(batch);
      } else {
        batch.advance(times_.transient, times_.transient + times_.horizon,
                      Observer::Settings{Observer::Settings::watching}, Batch::often);
      }
      return round == 0;
    });
    batch.fetch(rows().count());
    Endings endings;
    auto& [outcomes, times] = endings;
    for (std::int64_t place = 0; place < paths.count; ++place) {
      const int status = batch.status(place);
      outcomes.push_back(status);
      times.push_back(is_failure(status) ? NAN
                      : status == kernel::ok
                          ? times_.horizon
                          : std::clamp(batch.at(rows().time(), place) - times_.transient, 0.0,
                                       std::nextafter(times_.horizon, 0.0)));
    }
    return endings;
  }

  void commit(Span paths, const Endings& endings, PassageTotals& totals, Sink& out) const {
    std::span<const int> outcomes = endings.outcomes;
    std::span<const double> times = endings.times;
    if (path_time_) {
      keep(paths.first, outcomes, times, out);
    }
    Cells cells;
    for (const Bundle& bundle : bundles_of(paths, setup_.paths)) {
      add(bundle.paths, outcomes.first(bundle.paths.count), times.first(bundle.paths.count),
          totals);
      outcomes = outcomes.subspan(bundle.paths.count);
      times = times.subspan(bundle.paths.count);
      if (bundle.paths.end() == setup_.paths) {
        close_cell(totals, cells);
      }
    }
    out.write_cells(paths.first / setup_.paths, cells);
  }

  void keep(std::int64_t first, std::span<const int> outcomes, std::span<const double> times,
            Sink& out) const {
    std::vector<double> met;
    std::vector<double> when;
    for (std::size_t k = 0; k < times.size(); ++k) {
      met.push_back(is_failure(outcomes[k]) ? -2
                                            : std::max(outcomes[k] - kernel::first_outcome, -1));
      when.push_back(met.back() >= 0 ? times[k] : NAN);
    }
    out.write(path_condition_, first, met);
    out.write(path_time_, first, when);
  }

  void add(Span paths, std::span<const int> outcomes, std::span<const double> times,
           PassageTotals& totals) const {
    const std::vector<double>& axis = times_.survival;
    std::vector<double>& met = totals.met;
    std::vector<double>& ended = totals.ended;
    met.resize(conditions_);
    ended.resize(axis.size() + 1);
    for (std::size_t k = 0; k < times.size(); ++k) {
      totals.failures.add(outcomes[k]);
      if (outcomes[k] >= kernel::first_outcome) {
        met[outcomes[k] - kernel::first_outcome] += 1;
        ended[std::ranges::lower_bound(axis, times[k]) - axis.begin()] += 1;
      }
    }
    const std::int64_t early = std::clamp<std::int64_t>(kept - paths.first, 0, paths.count);
    append(totals.first, times.first(early));
    if (early > 0 && paths.first + early == std::min(kept, setup_.paths)) {
      distribution_.plan(totals.first, 1e-9, 0, totals.plan);
      totals.sums.resize(distribution_.sums_size());
      distribution_.add(totals.plan.data(), totals.first, totals.sums.data());
    }
    if (early < paths.count) {
      distribution_.add(totals.plan.data(), times.subspan(early), totals.sums.data());
    }
  }

  void add_quantiles(PassageTotals& totals, std::vector<double>& quantiles) const {
    std::vector<double>& all = totals.first;
    std::erase_if(all, [](double time) { return std::isnan(time); });
    std::ranges::sort(all);
    for (const double level : quantile_levels) {
      if (setup_.paths > kept || all.empty()) {
        quantiles.push_back(distribution_.quantile(totals.plan.data(), totals.sums.data(), level));
        continue;
      }
      const double rank = level * static_cast<double>(all.size() - 1);
      const double above = all[static_cast<std::size_t>(std::ceil(rank))];
      const double below = all[static_cast<std::size_t>(rank)];
      quantiles.push_back(
          above < times_.horizon ? below + (above - below) * (rank - std::floor(rank)) : NAN);
    }
  }

  void close_cell(PassageTotals& totals, Cells& cells) const {
    const double* plan = totals.plan.data();
    const double* sums = totals.sums.data();
    const double count = Distribution::count(sums);
    Moments moments = Distribution::moments(plan, sums);
    if (!setup_.is_noisy() && count > 0) {
      moments.mean.error = 0;
      moments.variance = {0, 0};
    }
    double going = count;
    for (const double met : totals.met) {
      going -= met;
      datasets_.probability.append(cells,
                                   {met / count, std::sqrt(met * (1 - met / count)) / count});
    }
    const double deviation = std::sqrt(moments.variance.value);
    cells[datasets_.censored].push_back(going / count);
    datasets_.mean_time.append(cells, moments.mean);
    cells[datasets_.mean_time_kind].push_back(going > 0 ? 1 : 0);
    datasets_.sd_time.append(
        cells, {deviation, deviation == 0 ? 0 : moments.variance.error / (2 * deviation)});
    going = count;
    for (const double ended : std::span(totals.ended).first(times_.survival.size())) {
      going -= ended;
      cells[datasets_.survival].push_back(going / count);
    }
    distribution_.histogram(plan, sums, cells[histogram_], cells[edges_]);
    add_quantiles(totals, cells[quantiles_]);
    totals.failures.close(cells, datasets_.failed);
    totals = {};
  }

  std::int64_t conditions_;
  PassageTimes times_;
  Distribution distribution_;
  PassageDatasets datasets_{layout_, setup_.model, times_};
  DatasetId histogram_ = layout_.add(
      {"histogram", "paths in each bin, without the censored", {"bin"}, Dataset::whole, {}, 0});
  DatasetId edges_ = layout_.add({"bin_edges", "edges of the histogram's bins", {"edge"}});
  DatasetId quantiles_ =
      layout_.add({"quantiles", "quantiles of the time; NaN among the censored", {"quantile"}});
  DatasetId path_time_; ///< These two come with --keep-paths.
  DatasetId path_condition_;
};

} // namespace

std::unique_ptr<Analysis> PassageSettings::prepare(Setup& setup) const {
  return rare.is_on() ? make_rare_passage(setup, *this) : std::make_unique<Passage>(setup, *this);
}

Command passage_command() {
  return {"passage", "First-passage and extinction times",
          R"(shoal passage logistic --until "X <= 0.1" --paths 1e5 -o extinction.h5)",
          read_settings<PassageSettings>};
}

} // namespace shoal
