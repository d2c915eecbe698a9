// Statistics over noisy paths. Cells go in chunks, each with two passes: a few paths set the
// scale of every distribution, and then all paths are summed in groups of a fixed size.
#include "host/analysis/ensemble/ensemble.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/ensemble/datasets.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"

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
    return {.noise = Traits::optional, .default_paths = 10'000};
  }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

/// The sums of some groups of paths, one group after the other, or of a whole cell.
struct PathSums {
  std::vector<double> sums;     ///< The Distribution's, by sample and variable.
  std::vector<double> products; ///< Of each pair of variables, and their squares, by sample.
  std::vector<double> waves;    ///< The Periodogram's, by variable.
  std::vector<double> cloud;    ///< The last states of the cell's first paths.

  template <class P>
  void fields(P& p) {
    p(sums, products, waves, cloud);
  }
};

struct GroupResults : PathSums {
  std::vector<Failures> failures;
  std::vector<double> series; ///< Every sample of every path, until the spectra are taken.

  template <class P>
  void fields(P& p) {
    PathSums::fields(p);
    p(failures, series);
  }
};

struct EnsembleTotals : PathSums {
  Failures failures{};
  std::vector<double> plans{}; ///< The Distribution's, for every cell of the chunk.

  template <class P>
  void fields(P& p) {
    PathSums::fields(p);
    p(failures, plans);
  }
};

std::int64_t default_samples(const Setup& setup, const EnsembleSettings& settings) {
  return settings.spectrum.is_on() ? 1025 : setup.grid.cells() <= 1000 ? 101 : 2;
}

class Ensemble : public Analysis {
public:
  Ensemble(Setup& setup, const EnsembleSettings& settings)
      : Analysis(setup), n_(setup.model.size()),
        sampling_(setup, settings.times, 100, default_samples(setup, settings),
                  settings.spectrum.is_on()),
        distribution_(static_cast<int>(settings.bins.within(60, 1, 100'000))),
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
                    counted_axis("bin", "bin", distribution_.bins()),
                    counted_axis("edge", "edge", distribution_.bins() + 1),
                    {"quantile", "quantile", quantile_levels},
                    counted_axis("path", "path", cloud_)};
    if (settings.spectrum.is_on()) {
      if (sampling_.is_listed() || sampling_.count() < 8) {
        throw InputError(
            settings.spectrum.place(),
            "a spectrum needs at least 8 evenly spaced times. Give --samples, and no --at.");
      }
      datasets_.add_spectra(layout_, periodogram_.emplace(sampling_.times()));
      settings.spectrum.record_if_on();
    }
    constexpr double most_bytes = 400e6;
    if (const double bytes = 8 * static_cast<double>(results()); bytes > most_bytes) {
      throw InputError(settings.times.samples.place(),
                       fmt::format("the statistics of one cell would take {}B, and the limit is "
                                   "{}B. Ask for fewer --samples or --bins.",
                                   with_prefix(bytes), with_prefix(most_bytes)));
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Sampling::kernel(); }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * (setup_.paths + pilot_)),
            sampling_.times().back()};
  }

  [[nodiscard]] Partial migrate(NamedArrays arrays) const override {
    return Partial::of(
        EnsembleTotals{{arrays["sums"], arrays["products"], arrays["waves"], arrays["cloud"]},
                       Failures::migrate(arrays["failures"]),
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
          [](Span, const std::vector<double>& plans, EnsembleTotals& totals, Sink&) {
            append(totals.plans, plans);
          });
    }
    return make_pass<EnsembleTotals>(
        {cells * groups_, sampling_.rows(), results(), group_},
        [this, first, &plans = given.as<EnsembleTotals>().plans](Batch& batch, Span span) {
          return sum(batch, first, span, plans);
        },
        std::bind_front(&Ensemble::commit, this, first),
        [](EnsembleTotals& totals, Sink&) { totals = {}; });
  }

private:
  [[nodiscard]] std::int64_t series() const { return sampling_.count() * n_; }
  [[nodiscard]] std::int64_t products() const { return series() * (n_ - 1); } ///< Two sums a pair.
  [[nodiscard]] std::int64_t waves() const {
    return periodogram_ ? n_ * periodogram_->sums_size() : 0;
  }
  [[nodiscard]] std::int64_t results() const {
    return series() * distribution_.sums_size() + products() + waves() +
           (periodogram_ ? series() * group_ : 0);
  }

  [[nodiscard]] const double* plan_of(const std::vector<double>& plans, std::int64_t cell,
                                      std::int64_t sample, int i) const {
    return &plans[(cell * series() + sample * n_ + i) * Distribution::plan_size];
  }

  [[nodiscard]] std::vector<double> plan(Batch& batch, Span cells) const {
    batch.prepare(sampling_.rows(),
                  bundles_of({cells.first * pilot_, cells.count * pilot_}, pilot_));
    return sampling_.run<std::vector<double>>(batch, [&](std::int64_t sample, std::int64_t row,
                                                         std::vector<double>& plans) {
      plans.resize(cells.count * series() * Distribution::plan_size);
      for (std::int64_t cell = 0; cell < cells.count; ++cell) {
        std::vector<double> fresh;
        for (int i = 0; i < n_; ++i) {
          const Variable& variable = setup_.model.variables[i];
          const std::vector<double> values = gather(batch, row + i, {cell * pilot_, pilot_});
          distribution_.plan(values, pilot_ < setup_.paths ? 0.35 : 0.01,
                             variable.is_population || variable.lower != no_node ? 0 : -INFINITY,
                             fresh);
        }
        std::ranges::copy(fresh, &plans[(cell * series() + sample * n_) * Distribution::plan_size]);
      }
    });
  }

  static std::vector<double> gather(Batch& batch, std::int64_t row, Span places) {
    std::vector<double> values(places.count);
    for (std::int64_t k = 0; k < places.count; ++k) {
      values[k] = batch.at(row, places.first + k);
    }
    return values;
  }

  /// One unit's paths, and where they are in the tile.
  struct Group {
    std::int64_t unit;
    std::int64_t cell; ///< Within the chunk.
    std::int64_t first_path;
    Span places;
  };

  [[nodiscard]] GroupResults sum(Batch& batch, std::int64_t first_cell, Span units,
                                 const std::vector<double>& plans) const {
    std::vector<Bundle> bundles;
    std::vector<Group> groups;
    for (std::int64_t unit = units.first, place = 0; unit < units.end();
         ++unit, place = groups.back().places.end()) {
      const std::int64_t path = unit % groups_ * group_;
      bundles.push_back(
          {first_cell + unit / groups_, {path, std::min(group_, setup_.paths - path)}});
      groups.push_back(
          {unit - units.first, unit / groups_, path, {place, bundles.back().paths.count}});
    }
    batch.prepare(sampling_.rows(), bundles);
    auto result = sampling_.run<GroupResults>(
        batch, [&](std::int64_t sample, std::int64_t row, GroupResults& kept) {
          kept.sums.resize(units.count * series() * distribution_.sums_size());
          kept.products.resize(units.count * products());
          kept.series.resize(periodogram_ ? series() * batch.count() : 0);
          for (const Group& group : groups) {
            add_sample(batch, group, sample, row, plans, kept);
          }
        });
    result.waves.resize(units.count * waves());
    for (const Group& group : groups) {
      add_waves(group, batch.count(), plans, result);
      Failures& failures = result.failures.emplace_back();
      for (std::int64_t place = group.places.first; place < group.places.end(); ++place) {
        failures.add(batch.status(place));
      }
    }
    result.series = std::vector<double>();
    return result;
  }

  void add_sample(Batch& batch, const Group& group, std::int64_t sample, std::int64_t row,
                  const std::vector<double>& plans, GroupResults& kept) const {
    std::vector<std::vector<double>> values;
    for (int i = 0; i < n_; ++i) {
      values.push_back(gather(batch, row + i, group.places));
      distribution_.add(
          plan_of(plans, group.cell, sample, i), values[i],
          &kept.sums[(group.unit * series() + sample * n_ + i) * distribution_.sums_size()]);
      double* paths = kept.series.data();
      for (std::int64_t k = 0; periodogram_ && k < group.places.count; ++k) {
        paths[(i * batch.count() + group.places.first + k) * sampling_.count() + sample] =
            values[i][k];
      }
    }
    double* sums = kept.products.data() + group.unit * products() + sample * n_ * (n_ - 1);
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < i; ++j, sums += 2) {
        const double x = Distribution::centre(plan_of(plans, group.cell, sample, i));
        const double y = Distribution::centre(plan_of(plans, group.cell, sample, j));
        for (std::int64_t k = 0; k < group.places.count; ++k) {
          const double product =
              std::isfinite(values[i][k]) ? (values[i][k] - x) * (values[j][k] - y) : 0;
          sums[0] += product;
          sums[1] += product * product;
        }
      }
    }
    for (std::int64_t k = 0; sample == sampling_.count() - 1 &&
                             k < std::min(group.places.count, cloud_ - group.first_path) * n_;
         ++k) {
      kept.cloud.push_back(values[k % n_][k / n_]);
    }
  }

  void add_waves(const Group& group, std::int64_t places, const std::vector<double>& plans,
                 GroupResults& kept) const {
    const std::int64_t samples = sampling_.count();
    for (int i = 0; periodogram_ && i < n_; ++i) {
      double mean = 0;
      for (std::int64_t sample = 0; sample < samples; ++sample) {
        mean += Distribution::centre(plan_of(plans, group.cell, sample, i));
      }
      const std::span paths(&kept.series[(i * places + group.places.first) * samples],
                            group.places.count * samples);
      for (double& value : paths) {
        value -= mean / static_cast<double>(samples);
      }
      periodogram_->add(paths, &kept.waves[group.unit * waves() + i * periodogram_->sums_size()]);
    }
  }

  /// Adds one unit's values, of which there are `each`, to their totals.
  static void add_unit(const std::vector<double>& values, std::int64_t unit, std::int64_t each,
                       std::vector<double>& totals) {
    totals.resize(each);
    std::transform(totals.begin(), totals.end(), values.begin() + unit * each, totals.begin(),
                   std::plus());
  }

  void commit(std::int64_t first_cell, Span units, const GroupResults& result,
              EnsembleTotals& totals, Sink& out) const {
    const int size = distribution_.sums_size();
    std::span<const double> cloud = result.cloud;
    Cells cells;
    for (std::int64_t unit = 0; unit < units.count; ++unit) {
      totals.sums.resize(series() * size);
      for (std::int64_t k = 0; k < series(); ++k) {
        distribution_.merge(&result.sums[(unit * series() + k) * size], &totals.sums[k * size]);
      }
      add_unit(result.products, unit, products(), totals.products);
      add_unit(result.waves, unit, waves(), totals.waves);
      const std::int64_t group = (units.first + unit) % groups_;
      const std::int64_t points = std::clamp<std::int64_t>(cloud_ - group * group_, 0, group_) * n_;
      append(totals.cloud, cloud.first(points));
      cloud = cloud.subspan(points);
      totals.failures.add(result.failures[unit].first_cause, result.failures[unit].count);
      if (group == groups_ - 1) {
        close_cell((units.first + unit) / groups_, totals, cells);
        totals = {{}, {}, std::move(totals.plans)};
      }
    }
    out.write_cells(first_cell + units.first / groups_, cells);
  }

  void close_cell(std::int64_t cell, const EnsembleTotals& totals, Cells& cells) const {
    for (std::int64_t sample = 0; sample < sampling_.count(); ++sample) {
      const double* first_sums = &totals.sums[sample * n_ * distribution_.sums_size()];
      const double count = Distribution::count(first_sums);
      cells[datasets_.count].push_back(count);
      std::vector<Moments> moments;
      std::vector<double> offsets;
      for (int i = 0; i < n_; ++i) {
        const double* plan = plan_of(totals.plans, cell, sample, i);
        const double* sums = first_sums + std::ptrdiff_t{i} * distribution_.sums_size();
        const Moments& own = moments.emplace_back(Distribution::moments(plan, sums));
        offsets.push_back(own.mean.value - Distribution::centre(plan));
        datasets_.mean.append(cells, own.mean);
        datasets_.variance.append(cells, own.variance);
        datasets_.skewness.append(cells, own.skewness);
        datasets_.kurtosis.append(cells, own.kurtosis);
        distribution_.histogram(plan, sums, cells[datasets_.histogram], cells[datasets_.bin_edges]);
        for (const double level : quantile_levels) {
          cells[datasets_.quantiles].push_back(distribution_.quantile(plan, sums, level));
        }
      }
      for (int k = 0; k < n_ * n_; ++k) {
        const int i = std::max(k / n_, k % n_);
        const int j = std::min(k / n_, k % n_);
        if (i == j) {
          datasets_.covariance.append(cells, moments[i].variance);
          continue;
        }
        const double* sums = &totals.products[sample * n_ * (n_ - 1) + i * (i - 1) + 2 * j];
        const double mean = sums[0] / count;
        datasets_.covariance.append(
            cells, {(mean - offsets[i] * offsets[j]) * count / (count - 1),
                    std::sqrt(std::max(sums[1] / count - mean * mean, 0.0) / (count - 1))});
      }
    }
    append(cells[datasets_.cloud], totals.cloud);
    if (periodogram_) {
      const Periodogram::Spectra spectra = periodogram_->spectra(totals.waves);
      append(cells[datasets_.power], spectra.power);
      append(cells[datasets_.power_error], spectra.power_error);
      append(cells[datasets_.autocorrelation], spectra.autocorrelation);
    }
    totals.failures.close(cells, datasets_.failed);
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
};

std::unique_ptr<Analysis> EnsembleSettings::prepare(Setup& setup) const {
  return std::make_unique<Ensemble>(setup, *this);
}

} // namespace

Command ensemble_command() {
  return {"ensemble", "Statistics over noise: moments, histograms, spectra",
          "shoal ensemble holling --paths 20000 --time 50 -o holling.h5",
          read_settings<EnsembleSettings>};
}

} // namespace shoal
