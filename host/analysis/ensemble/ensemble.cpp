// Statistics over noisy paths. Cells go in chunks, each with two passes: a few paths set the
// scale of every distribution, and then all paths are summed in groups of a fixed size.
#include "host/analysis/ensemble/ensemble.hpp"

#include "host/analysis/distribution.hpp"
#include "host/analysis/ensemble/periodogram.hpp"
#include "host/analysis/failures.hpp"
#include "host/analysis/sampling.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

std::int64_t default_samples(const Setup& setup) {
  return setup.options.is_on("spectrum") ? 1025 : setup.grid.cells() <= 1000 ? 101 : 2;
}

class Ensemble : public Analysis {
public:
  explicit Ensemble(Setup& setup)
      : setup_(setup), n_(setup.model.size()),
        sampling_(setup, 100, default_samples(setup), setup.options.is_on("spectrum")),
        distribution_(static_cast<int>(setup.options.count("bins", 60, 1, 100'000))),
        pilot_(std::min<std::int64_t>(setup.paths, 256)),
        group_(setup.paths > 65'536 ? 1024 : pilot_), groups_((setup.paths + group_ - 1) / group_),
        cloud_(std::min<std::int64_t>(setup.paths, setup.grid.cells() <= 1000 ? 2000 : 16)),
        chunk_(std::max<std::int64_t>((1 << 19) / (series() * Distribution::plan_size), 1)) {
    if (setup.paths < 2) {
      throw InputError(setup.options.place("paths"),
                       setup.is_noisy() ? "statistics need at least two paths."
                                        : "there is no noise to average over. Give the model "
                                          "[noise] or [[reactions]], or use simulate.");
    }
    if (setup.options.is_on("spectrum")) {
      if (setup.options.used().contains("at") || sampling_.count() < 8) {
        throw InputError(
            setup.options.place("spectrum"),
            "a spectrum needs at least 8 evenly spaced times. Give --samples, and no --at.");
      }
      periodogram_.emplace(sampling_.times());
      setup.options.note("spectrum", "true");
    }
    constexpr double most_bytes = 400e6;
    if (const double bytes = 8 * static_cast<double>(results()); bytes > most_bytes) {
      throw InputError(setup.options.place("samples"),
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

  [[nodiscard]] Layout layout() const override {
    Layout layout{
        {},
        {sampling_.axis(),
         variable_axis(setup_.model),
         variable_axis(setup_.model, "other_variable"),
         counted_axis("bin", "bin", distribution_.bins()),
         counted_axis("edge", "edge", distribution_.bins() + 1),
         {"quantile", "quantile", quantile_levels},
         counted_axis("path", "path", cloud_)},
        {{"count", "paths that have not failed", {"time"}, Dataset::whole, {}, 0},
         {"covariance", "covariance", {"time", "variable", "other_variable"}},
         {"covariance_error",
          "standard error of the covariance",
          {"time", "variable", "other_variable"}},
         {"histogram", "paths in each bin", {"time", "variable", "bin"}, Dataset::whole, {}, 0},
         {"bin_edges", "edges of the histogram's bins", {"time", "variable", "edge"}},
         {"quantiles", "quantiles", {"time", "variable", "quantile"}},
         {"cloud", "the first paths at the last time", {"path", "variable"}},
         failed_dataset()}};
    for (const std::string name : {"mean", "variance", "skewness", "kurtosis"}) {
      layout.datasets.push_back({name,
                                 name == "kurtosis" ? "excess kurtosis: 0 for a Gaussian" : name,
                                 {"time", "variable"}});
      layout.datasets.push_back(
          {name + "_error", "standard error of the " + name, {"time", "variable"}});
    }
    if (periodogram_) {
      periodogram_->declare(layout);
    }
    return layout;
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, const Harvest& given) const override {
    const std::int64_t first = number / 2 * chunk_;
    const std::int64_t cells = std::min(chunk_, setup_.grid.cells() - first);
    if (cells <= 0) {
      return std::nullopt;
    }
    if (number % 2 == 0) {
      return Pass{{cells, sampling_.rows(), series() * Distribution::plan_size, pilot_},
                  [this, first](Batch& batch, Span span) {
                    return plan(batch, {first + span.first, span.count});
                  },
                  [](Span, const Harvest& harvest, Harvest& totals, ResultWriter&) {
                    append(totals["plans"], harvest.at("plans"));
                  }};
    }
    return Pass{{cells * groups_, sampling_.rows(), results(), group_},
                [this, first, &given](Batch& batch, Span span) {
                  return sum(batch, first, span, given.at("plans"));
                },
                [this, first, &given](Span span, const Harvest& harvest, Harvest& totals,
                                      ResultWriter& out) {
                  commit(first, span, given.at("plans"), harvest, totals, out);
                },
                [](Harvest& totals, ResultWriter&) { totals.clear(); }};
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

  [[nodiscard]] Harvest plan(Batch& batch, Span cells) const {
    batch.prepare(sampling_.rows(),
                  bundles_of({cells.first * pilot_, cells.count * pilot_}, pilot_));
    return sampling_.run(batch, [&](std::int64_t sample, std::int64_t row, Harvest& harvest) {
      std::vector<double>& plans = harvest["plans"];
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

  [[nodiscard]] Harvest sum(Batch& batch, std::int64_t first_cell, Span units,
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
    Harvest result =
        sampling_.run(batch, [&](std::int64_t sample, std::int64_t row, Harvest& harvest) {
          harvest["sums"].resize(units.count * series() * distribution_.sums_size());
          harvest["products"].resize(units.count * products());
          harvest["series"].resize(periodogram_ ? series() * batch.count() : 0);
          for (const Group& group : groups) {
            add_sample(batch, group, sample, row, plans, harvest);
          }
        });
    result["waves"].resize(units.count * waves());
    std::vector<double>& failures = result["failures"];
    for (const Group& group : groups) {
      add_waves(group, batch.count(), plans, result);
      failures.insert(failures.end(), {kernel::ok, 0});
      for (std::int64_t place = group.places.end() - 1; place >= group.places.first; --place) {
        if (const int status = batch.status(place); status != kernel::ok) {
          failures[2 * group.unit] = status;
          failures.back() += 1;
        }
      }
    }
    result.erase("series");
    return result;
  }

  void add_sample(Batch& batch, const Group& group, std::int64_t sample, std::int64_t row,
                  const std::vector<double>& plans, Harvest& harvest) const {
    std::vector<std::vector<double>> values;
    for (int i = 0; i < n_; ++i) {
      values.push_back(gather(batch, row + i, group.places));
      distribution_.add(
          plan_of(plans, group.cell, sample, i), values[i],
          &harvest["sums"][(group.unit * series() + sample * n_ + i) * distribution_.sums_size()]);
      double* kept = harvest["series"].data();
      for (std::int64_t k = 0; periodogram_ && k < group.places.count; ++k) {
        kept[(i * batch.count() + group.places.first + k) * sampling_.count() + sample] =
            values[i][k];
      }
    }
    double* sums = harvest["products"].data() + group.unit * products() + sample * n_ * (n_ - 1);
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
      harvest["cloud"].push_back(values[k % n_][k / n_]);
    }
  }

  void add_waves(const Group& group, std::int64_t places, const std::vector<double>& plans,
                 Harvest& harvest) const {
    const std::int64_t samples = sampling_.count();
    for (int i = 0; periodogram_ && i < n_; ++i) {
      double mean = 0;
      for (std::int64_t sample = 0; sample < samples; ++sample) {
        mean += Distribution::centre(plan_of(plans, group.cell, sample, i));
      }
      const std::span paths(&harvest["series"][(i * places + group.places.first) * samples],
                            group.places.count * samples);
      for (double& value : paths) {
        value -= mean / static_cast<double>(samples);
      }
      periodogram_->add(paths,
                        &harvest["waves"][group.unit * waves() + i * periodogram_->sums_size()]);
    }
  }

  void commit(std::int64_t first_cell, Span units, const std::vector<double>& plans,
              const Harvest& harvest, Harvest& totals, ResultWriter& out) const {
    const int size = distribution_.sums_size();
    std::span<const double> cloud = array_in(harvest, "cloud");
    Harvest cells;
    for (std::int64_t unit = 0; unit < units.count; ++unit) {
      std::vector<double>& sums = totals["sums"];
      sums.resize(series() * size);
      for (std::int64_t k = 0; k < series(); ++k) {
        distribution_.merge(&harvest.at("sums")[(unit * series() + k) * size], &sums[k * size]);
      }
      for (const auto& [name, each] : {std::pair{"products", products()}, {"waves", waves()}}) {
        std::vector<double>& total = totals[name];
        total.resize(each);
        std::transform(total.begin(), total.end(), harvest.at(name).begin() + unit * each,
                       total.begin(), std::plus());
      }
      const std::int64_t group = (units.first + unit) % groups_;
      const std::int64_t points = std::clamp<std::int64_t>(cloud_ - group * group_, 0, group_) * n_;
      append(totals["cloud"], cloud.first(points));
      cloud = cloud.subspan(points);
      count_failures(totals, harvest.at("failures")[2 * unit],
                     harvest.at("failures")[2 * unit + 1]);
      if (group == groups_ - 1) {
        close_cell((units.first + unit) / groups_, plans, totals, cells);
      }
    }
    out.write_cells(first_cell + units.first / groups_, cells);
  }

  void close_cell(std::int64_t cell, const std::vector<double>& plans, Harvest& totals,
                  Harvest& cells) const {
    const auto put = [&](const std::string& name, Estimate estimate) {
      cells[name].push_back(estimate.value);
      cells[name + "_error"].push_back(estimate.error);
    };
    for (std::int64_t sample = 0; sample < sampling_.count(); ++sample) {
      const double* first_sums = &totals["sums"][sample * n_ * distribution_.sums_size()];
      const double count = Distribution::count(first_sums);
      cells["count"].push_back(count);
      std::vector<Moments> moments;
      std::vector<double> offsets;
      for (int i = 0; i < n_; ++i) {
        const double* plan = plan_of(plans, cell, sample, i);
        const double* sums = first_sums + std::ptrdiff_t{i} * distribution_.sums_size();
        const Moments& own = moments.emplace_back(Distribution::moments(plan, sums));
        offsets.push_back(own.mean.value - Distribution::centre(plan));
        put("mean", own.mean);
        put("variance", own.variance);
        put("skewness", own.skewness);
        put("kurtosis", own.kurtosis);
        distribution_.histogram(plan, sums, cells["histogram"], cells["bin_edges"]);
        for (const double level : quantile_levels) {
          cells["quantiles"].push_back(distribution_.quantile(plan, sums, level));
        }
      }
      for (int k = 0; k < n_ * n_; ++k) {
        const int i = std::max(k / n_, k % n_);
        const int j = std::min(k / n_, k % n_);
        if (i == j) {
          put("covariance", moments[i].variance);
          continue;
        }
        const double* sums = &totals["products"][sample * n_ * (n_ - 1) + i * (i - 1) + 2 * j];
        const double mean = sums[0] / count;
        put("covariance", {(mean - offsets[i] * offsets[j]) * count / (count - 1),
                           std::sqrt(std::max(sums[1] / count - mean * mean, 0.0) / (count - 1))});
      }
    }
    append(cells["cloud"], totals["cloud"]);
    if (periodogram_) {
      periodogram_->close(totals["waves"], cells);
    }
    close_failures(totals, cells);
    std::erase_if(totals, [](const auto& entry) { return entry.first != "plans"; });
  }

  const Setup& setup_;
  int n_;
  Sampling sampling_;
  Distribution distribution_;
  std::optional<Periodogram> periodogram_;
  std::int64_t pilot_;
  std::int64_t group_;
  std::int64_t groups_; ///< In a cell.
  std::int64_t cloud_;
  std::int64_t chunk_;
};

} // namespace

Command ensemble_command() {
  std::vector<Flag> flags = sampling_flags();
  flags.insert(flags.end(), {{"bins", "N", "Bins of each histogram (default 60)"},
                             {"spectrum", "", "Add the power spectrum and the autocorrelation"}});
  return {"ensemble",
          "Statistics over noise: moments, histograms, spectra",
          "shoal ensemble holling --paths 20000 --time 50 -o holling.h5",
          flags,
          {.noise = Traits::optional, .default_paths = 10'000},
          make_analysis<Ensemble>,
          report_ensemble,
          draw_ensemble};
}

} // namespace shoal
