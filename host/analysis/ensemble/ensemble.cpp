// Statistics over noisy paths. Cells go in chunks, each with two passes: a few paths set the
// scale of every distribution, and then all paths are summed in groups of a fixed size.
#include "host/analysis/ensemble/ensemble.hpp"

#include "host/analysis/common/deterministic_path.hpp"
#include "host/analysis/common/sampling.hpp"
#include "host/analysis/common/split_cells.hpp"
#include "host/analysis/ensemble/datasets.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/statistics/quantiles.hpp"
#include "kernels/reduce/ensemble.hpp"
#include "kernels/reduce/periodogram.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

struct EnsembleSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  SampleSettings times{*this};
  Count bins = count("bins", "N", "Bins of each histogram (default 60)");
  Switch spectrum = toggle("spectrum", "Add the power spectrum and the autocorrelation");

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::optional,
            .default_paths = 10'000,
            .jumps = true,
            .series = Traits::by_default};
  }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

using kernel::Distribution;

/// Over the groups of the cell that is being committed. See kernel::CellSums.
struct EnsembleTotals {
  std::vector<double> sums{};
  std::vector<double> products{};
  std::vector<double> waves{};
  std::vector<double> cloud{}; ///< The last states of the cell's first paths.
  Failures failures{};
  std::vector<double> plans{}; ///< The Distribution's, for every cell of the chunk.

  template <class P>
  void fields(P& p) {
    p(sums, products, waves, cloud, failures, plans);
  }
};

/// Where things lie in the results of a tile. Whole cells return the datasets, and a piece of one
/// all up to the cells' sums.
struct EnsembleBlock {
  kernel::Groups groups;
  bool is_whole;
  Field datasets, cloud, powers, products, waves, failed, counts;
  Field cell_sums, cell_products, cell_waves, cell_failed;

  [[nodiscard]] kernel::GroupSums of_groups(double* block) const {
    return {block + powers.before, block + products.before, block + waves.before,
            failures_at(block + failed.before), block + counts.before};
  }
  [[nodiscard]] kernel::CellSums of_cells(double* block) const {
    return {block + cell_sums.before, block + cell_products.before, block + cell_waves.before,
            failures_at(block + cell_failed.before)};
  }
};

int read_bins(const EnsembleSettings& settings) {
  return static_cast<int>(settings.bins.within(60, 1, 100'000));
}

DefaultSamples default_samples(const Setup& setup, const EnsembleSettings& settings) {
  const bool has_spectrum = settings.spectrum.is_on();
  const std::int64_t n = setup.model.size();
  const std::int64_t in_result = setup.grid.cells() * n * (2 * (read_bins(settings) + n) + 20);
  // For a spectrum, a group of 1024 paths keeps all its samples, which may take twice as much.
  const std::int64_t room = most_refined_values / std::max(in_result, has_spectrum ? 512 * n : 0);
  return {has_spectrum                 ? 1025
          : setup.grid.cells() <= 1000 ? 101
                                       : 2,
          std::min<std::int64_t>(room, has_spectrum ? 16'385 : 4001)};
}

class Ensemble : public Analysis {
public:
  Ensemble(Setup& setup, const EnsembleSettings& settings)
      : Analysis(setup), n_(setup.model.size()),
        sampling_(setup, settings.times, 100, default_samples(setup, settings),
                  settings.spectrum.is_on()),
        distribution_{read_bins(settings), INFINITY},
        pilot_(std::min<std::int64_t>(setup.paths, 256)),
        group_(setup.paths > 65'536 ? 1024 : pilot_), groups_((setup.paths + group_ - 1) / group_),
        cloud_(std::min<std::int64_t>(setup.paths, setup.grid.cells() <= 1000 ? 2000 : 16)),
        chunk_(std::max<std::int64_t>((1 << 19) / (series() * Distribution::plan_size), 1)) {
    if (setup.paths < 2) {
      const Count& paths = setup.settings.paths;
      throw InputError(paths.is_given() ? paths.place() : Place{setup.model.source.file},
                       setup.is_noisy() ? "statistics need at least two paths."
                                        : "there is no noise to average over. Give the model "
                                          "[noise] or [[reactions]], or use simulate.");
    }
    layout_.axes = {sampling_.axis(),
                    variable_axis(setup.model),
                    variable_axis(setup.model, "other_variable"),
                    counted_axis("bin", "bin", distribution_.bins),
                    counted_axis("edge", "edge", distribution_.bins + 1),
                    {"quantile", "quantile", quantile_levels},
                    counted_axis("path", "path", cloud_)};
    if (settings.spectrum.is_on()) {
      sampling_.check_for_spectrum(settings.spectrum);
      datasets_.add_spectra(layout_, periodogram_.emplace(sampling_.times()));
    }
    constexpr double most_bytes = 400e6;
    if (const double bytes = 8 * static_cast<double>(values_of_group()); bytes > most_bytes) {
      throw InputError(settings.times.samples.place(),
                       fmt::format("the statistics of one cell would take {}B, and the limit is "
                                   "{}B. Ask for fewer --samples or --bins.",
                                   with_prefix(bytes), with_prefix(most_bytes)));
    }
    packing_ = Packing::of(layout_);
    deterministic_.emplace(setup, sampling_.times(), layout_); // No tile holds it.
    std::vector<double> floors;
    std::vector<double> are_counts;
    for (int i = 0; const Variable& variable : setup.model.variables) {
      const bool is_count = setup.model.is_count(i++);
      floors.push_back(is_count || variable.is_population || variable.lower != no_node ? 0
                                                                                       : -INFINITY);
      are_counts.push_back(is_count ? 1 : 0);
    }
    floors_ = table_of(floors);
    are_counts_ = table_of(are_counts);
    fourier_table_ = table_of(periodogram_ ? periodogram_->table() : std::vector<double>());
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = Sampling::kernel();
    spec.add_operations<kernel::PlanSeries, kernel::AddSeries, kernel::KeepEnds,
                        kernel::MergeGroups, kernel::CloseSeries, kernel::AddWaves,
                        kernel::CloseSpectra>();
    return spec;
  }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * (setup_.paths + pilot_)),
            sampling_.times().back()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(EnsembleTotals{arrays["sums"], arrays["products"], arrays["waves"],
                                      arrays["cloud"], Failures::migrate(arrays["failures"]),
                                      arrays["plans"]});
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const override {
    const std::int64_t first = number / 2 * chunk_;
    const std::int64_t cells = std::min(chunk_, setup_.grid.cells() - first);
    if (cells <= 0) {
      return std::nullopt;
    }
    if (number % 2 == 0) {
      return make_pass<EnsembleTotals>(
          {cells, sampling_.rows(), series() * Distribution::plan_size, pilot_},
          [this, first](Batch& batch, Span span) {
            return plan(batch, {first + span.first, span.count});
          },
          [](Span, const Results& plans, EnsembleTotals& totals, Sink&) {
            append(totals.plans, plans.values);
          });
    }
    const EnsembleBlock one = block_of({0, groups_});
    const std::int64_t per_group = kernel::divide_up(one.cell_failed.end(), groups_);
    return make_pass<EnsembleTotals>(
        {.units = cells * groups_,
         .rows = sampling_.rows(periodogram_.has_value()),
         .results = per_group,
         .paths_per_unit = group_,
         .least_paths = setup_.least_paths(),
         .units_per_cell = groups_},
        [this, first, plans = table_of(given.as<EnsembleTotals>().plans)](Batch& batch, Span span) {
          return sum(batch, first, span, plans);
        },
        std::bind_front(&Ensemble::commit, this, first),
        [this, is_last = first + cells == setup_.grid.cells()](EnsembleTotals& totals, Sink& out) {
          totals = {};
          if (is_last) {
            deterministic_->write(out);
          }
        });
  }

private:
  [[nodiscard]] std::int64_t series() const { return sampling_.count() * n_; }

  [[nodiscard]] kernel::Periodogram periodogram(const double* table = nullptr) const {
    const auto at = [&](std::int64_t first) { return table != nullptr ? table + first : nullptr; };
    return {{periodogram_->padded(), table, at(periodogram_->first_place())},
            at(periodogram_->first_weight()),
            periodogram_->scale(),
            sampling_.count(),
            n_};
  }

  [[nodiscard]] kernel::EnsembleShape shape() const {
    return {distribution_, n_, sampling_.count(), periodogram_ ? n_ * periodogram().sums_size() : 0,
            cloud_};
  }

  [[nodiscard]] std::int64_t values_of_group() const {
    return series() * distribution_.sums_size() + shape().products() + shape().waves +
           (periodogram_ ? series() * group_ : 0);
  }

  [[nodiscard]] EnsembleBlock block_of(Span units) const {
    const bool is_whole = units.count >= groups_;
    const std::int64_t first = units.first % groups_ * group_;
    const kernel::Groups groups{is_whole ? units.count / groups_ : 1, first,
                                std::min(units.count * group_, setup_.paths - first), group_};
    const std::int64_t closed = is_whole ? groups.cells : 0;
    const std::int64_t points =
        is_whole ? 0 : std::clamp<std::int64_t>(cloud_ - first, 0, groups.paths);
    Packing block;
    return {groups,
            is_whole,
            block.add(closed * packing_.width()),
            block.add(points * n_),
            block.add(units.count * series() * Distribution::power_size),
            block.add(units.count * shape().products()),
            block.add(units.count * shape().waves),
            block.add(2 * units.count),
            block.add(groups.cells * series() * distribution_.count_size()),
            block.add(closed * series() * distribution_.sums_size()),
            block.add(closed * shape().products()),
            block.add(closed * shape().waves),
            block.add(2 * closed)};
  }

  [[nodiscard]] Results plan(Batch& batch, Span cells) const {
    batch.prepare({sampling_.rows(), cells.count * pilot_, cells.count,
                   series() * Distribution::plan_size, 0, sampling_.idle_rows()});
    batch.start(sampling_.start(), {{0, cells.count * pilot_}, cells.first, 0, pilot_});
    sampling_.run(batch, {.ends = Batch::in_place}, [&](const Sampling::Window& window) {
      batch.run<kernel::PlanSeries>({cells.count * (window.last - window.first) * n_,
                                     kernel::room_to_sort(pilot_), pilot_ / 8},
                                    {shape(), window, pilot_, pilot_ < setup_.paths ? 0.35 : 0.01,
                                     batch.share(floors_), batch.share(are_counts_), batch[{}]});
    });
    return batch.take_results();
  }

  [[nodiscard]] Results sum(Batch& batch, std::int64_t first_cell, Span units,
                            const Table<>& all_plans) const {
    const EnsembleBlock block = block_of(units);
    const kernel::Groups& groups = block.groups;
    const std::int64_t cell = units.first / groups_;
    const bool keeps_all = periodogram_.has_value();
    batch.prepare({sampling_.rows(keeps_all), groups.cells * groups.paths, 1,
                   block.cell_failed.end(), 0, sampling_.sample_rows(keeps_all)});
    batch.start(
        sampling_.start(),
        {{0, groups.cells * groups.paths}, first_cell + cell, groups.first_path, setup_.paths});
    batch.clear(batch[block.counts], block.cell_failed.end() - block.counts.before);
    const double* plans = batch.share(all_plans) + cell * series() * Distribution::plan_size;
    const kernel::GroupSums sums = block.of_groups(batch[{}]);
    std::int64_t last_row = 0;
    sampling_.run(batch, {keeps_all, Batch::in_place}, [&](const Sampling::Window& window) {
      batch.run<kernel::AddSeries>({units.count * (window.last - window.first) * n_},
                                   {shape(), window, groups, plans, sums});
      last_row = kernel::Samples::Rows{n_}.sample(window.last - 1 - window.origin);
    });
    const Outputs outputs{packing_, batch[block.datasets], groups.cells};
    batch.run<kernel::KeepEnds>({units.count},
                                {shape(), groups, last_row, sums.failed,
                                 block.is_whole ? outputs[datasets_.cloud] : batch[block.cloud]});
    if (periodogram_) {
      batch.run<kernel::AddWaves>(
          {units.count * n_, 0, group_, periodogram().room()},
          {periodogram(batch.share(fourier_table_)), groups, plans, sums.waves});
    }
    if (!block.is_whole) {
      return batch.take_results(block.counts.end());
    }
    const kernel::CellSums cells = block.of_cells(batch[{}]);
    batch.run<kernel::MergeGroups>({groups.cells * sampling_.count()},
                                   {shape(), groups_, sums, cells});
    close(batch, plans, cells, outputs);
    return batch.take_results(block.datasets.end());
  }

  template <class Runner>
  void close(Runner& runner, const double* plans, const kernel::CellSums& cells,
             const Outputs& out) const {
    const EnsembleDatasets& own = datasets_;
    runner.template run<kernel::CloseSeries>(
        {out.cells * sampling_.count()},
        {shape(), plans, runner.share(are_counts_), cells, own.mean.in(out), own.variance.in(out),
         own.skewness.in(out), own.kurtosis.in(out), own.covariance.in(out), out[status_dataset],
         out[own.failed], out[own.count], out[own.histogram], out[own.bin_edges],
         out[own.quantiles]});
    if (periodogram_) {
      runner.template run<kernel::CloseSpectra>({out.cells * n_, periodogram().room()},
                                                {periodogram(runner.share(fourier_table_)),
                                                 cells.waves,
                                                 {out[own.power], out[own.power_error]},
                                                 out[own.autocorrelation]});
    }
  }

  void commit(std::int64_t first_cell, Span units, const Results& results, EnsembleTotals& totals,
              Sink& out) const {
    const EnsembleBlock block = block_of(units);
    const std::int64_t cell = units.first / groups_;
    if (block.is_whole) {
      packing_.write({block.groups.cells, results.values}, first_cell + cell, out);
      return;
    }
    totals.sums.resize(series() * distribution_.sums_size());
    totals.products.resize(shape().products());
    totals.waves.resize(shape().waves);
    append(totals.cloud, results[block.cloud]);
    kernel::Failed failed = totals.failures.for_kernel();
    const kernel::CellSums sums{totals.sums.data(), totals.products.data(), totals.waves.data(),
                                &failed};
    OnHost host;
    OnHost::run<kernel::MergeGroups>(
        {sampling_.count()}, {shape(), units.count, block.of_groups(results.values.data()), sums});
    totals.failures = Failures::of(failed);
    if (units.end() % groups_ == 0) {
      const Results closed{1, Buffer(packing_.width())};
      close(host, &totals.plans[cell * series() * Distribution::plan_size], sums,
            {packing_, closed.values.data(), 1});
      std::ranges::copy(totals.cloud, closed[packing_[datasets_.cloud]].begin());
      packing_.write(closed, first_cell + cell, out);
      totals = {.plans = std::move(totals.plans)};
    }
  }

  int n_;
  Sampling sampling_;
  Distribution distribution_;
  std::optional<Periodogram> periodogram_;
  std::int64_t pilot_;
  std::int64_t group_;
  std::int64_t groups_; ///< In a cell.
  std::int64_t cloud_;
  std::int64_t chunk_;
  EnsembleDatasets datasets_{layout_};
  Packing packing_;
  std::optional<DeterministicPaths> deterministic_;
  Table<> floors_; ///< Below which a variable needs no bins.
  Table<> are_counts_;
  Table<> fourier_table_;
};

std::unique_ptr<Analysis> EnsembleSettings::prepare(Setup& setup) const {
  return std::make_unique<Ensemble>(setup, *this);
}

} // namespace

Command ensemble_command() {
  return {"ensemble",
          "Statistics over noise: moments, histograms, spectra",
          "shoal ensemble holling --paths 20000 --time 50 -o holling.h5",
          read_settings<EnsembleSettings>,
          {{"the spectrum takes its own Fourier transform, which changes its last bits"},
           switches_and_angles,
           stiff_cells,
           located_walls,
           rare_groups,
           taylor_steps,
           unseen_by_steps}};
}

} // namespace shoal
