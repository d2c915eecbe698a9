// First-passage times by plain simulation. Each path's time is added in the order of the paths.
#include "host/analysis/passage/passage.hpp"

#include "host/analysis/distribution.hpp"
#include "host/analysis/failures.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/analysis/sampling.hpp"
#include "kernels/observers/passage.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

class Passage : public Analysis {
  using Observer = kernel::Passage;

public:
  explicit Passage(Setup& setup)
      : setup_(setup), conditions_(std::ssize(setup.model.conditions)), watching_(setup),
        distribution_(static_cast<int>(setup.options.count("bins", 60, 1, 100'000)),
                      watching_.horizon),
        keeps_(setup.options.is_on("keep-paths")) {
    for (const char* flag : {"progress", "repeats", "window"}) {
      if (setup.options.layer_of(flag) == Options::command_line) {
        throw InputError(setup.options.place(flag), "this flag belongs to --rare.");
      }
    }
    if (watching_.times.back() > watching_.horizon) {
      throw InputError(
          setup.options.place("at"),
          fmt::format("paths are censored at {}. Give a longer --time.", watching_.horizon));
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Watching::kernel(); }

  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * setup_.paths),
            watching_.transient + watching_.horizon};
  }

  [[nodiscard]] Layout layout() const override {
    Layout layout = watching_.layout(setup_.model);
    layout.axes.insert(layout.axes.end(), {counted_axis("bin", "bin", distribution_.bins()),
                                           counted_axis("edge", "edge", distribution_.bins() + 1),
                                           {"quantile", "quantile", quantile_levels}});
    layout.datasets.insert(
        layout.datasets.end(),
        {{"histogram", "paths in each bin, without the censored", {"bin"}, Dataset::whole, {}, 0},
         {"bin_edges", "edges of the histogram's bins", {"edge"}},
         {"quantiles", "quantiles of the time; NaN among the censored", {"quantile"}}});
    if (keeps_) {
      layout.axes.push_back(counted_axis("path", "path", setup_.paths));
      layout.datasets.insert(
          layout.datasets.end(),
          {{"passage_time", "each path's time; NaN if it was censored or failed", {"path"}},
           {"passage_condition",
            "the condition that it met; -1 censored, -2 failed",
            {"path"},
            Dataset::whole,
            {},
            -2}});
    }
    return layout;
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number,
                                         const Harvest& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    // The last pack of a tile runs half empty, which a large tile makes up for.
    return Pass{
        {setup_.grid.cells() * setup_.paths, rows().count(), 2, 1, 4096},
        std::bind_front(&Passage::compute, this),
        std::bind_front(&Passage::commit, this)};
  }

private:
  /// A cell's first times are kept: they place the bins and, if they are all, give exact quantiles.
  static constexpr std::int64_t kept = 65'536;

  [[nodiscard]] Observer::Rows rows() const { return {setup_.model.size()}; }

  [[nodiscard]] Harvest compute(Batch& batch, Span paths) const {
    batch.prepare(rows().count(), bundles_of(paths, setup_.paths));
    Harvest harvest = batch.play({}, [&](std::int64_t round, Harvest&) {
      if (round == 0) {
        watching_.begin(batch);
      } else {
        batch.advance(watching_.transient, watching_.transient + watching_.horizon,
                      Observer::Settings{Observer::Settings::watching}, Batch::often);
      }
      return round == 0;
    });
    batch.fetch(rows().count());
    std::vector<double>& outcomes = harvest["outcome"];
    std::vector<double>& times = harvest["time"];
    for (std::int64_t place = 0; place < paths.count; ++place) {
      const int status = batch.status(place);
      outcomes.push_back(status);
      times.push_back(is_failure(status) ? NAN
                      : status == kernel::ok
                          ? watching_.horizon
                          : std::clamp(batch.at(rows().time(), place) - watching_.transient,
                                       0.0, std::nextafter(watching_.horizon, 0.0)));
    }
    return harvest;
  }

  void commit(Span paths, const Harvest& harvest, Harvest& totals, ResultWriter& out) const {
    std::span<const double> outcomes = harvest.at("outcome");
    std::span<const double> times = harvest.at("time");
    if (keeps_) {
      keep(paths.first, outcomes, times, out);
    }
    Harvest cells;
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

  static void keep(std::int64_t first, std::span<const double> outcomes,
                   std::span<const double> times, ResultWriter& out) {
    std::vector<double> met;
    std::vector<double> when;
    for (std::size_t k = 0; k < times.size(); ++k) {
      met.push_back(is_failure(outcomes[k]) ? -2
                                            : std::max(outcomes[k] - kernel::first_outcome, -1.0));
      when.push_back(met.back() >= 0 ? times[k] : NAN);
    }
    out.write("passage_condition", first, met);
    out.write("passage_time", first, when);
  }

  void add(Span paths, std::span<const double> outcomes, std::span<const double> times,
           Harvest& totals) const {
    const std::vector<double>& axis = watching_.times;
    std::vector<double>& met = totals["met"];
    std::vector<double>& ended = totals["ended"];
    met.resize(conditions_);
    ended.resize(axis.size() + 1);
    for (std::size_t k = 0; k < times.size(); ++k) {
      count_failures(totals, outcomes[k]);
      if (outcomes[k] >= kernel::first_outcome) {
        met[static_cast<int>(outcomes[k]) - kernel::first_outcome] += 1;
        ended[std::ranges::lower_bound(axis, times[k]) - axis.begin()] += 1;
      }
    }
    const std::int64_t early = std::clamp<std::int64_t>(kept - paths.first, 0, paths.count);
    append(totals["first"], times.first(early));
    if (early > 0 && paths.first + early == std::min(kept, setup_.paths)) {
      distribution_.plan(totals["first"], 1e-9, 0, totals["plan"]);
      totals["sums"].resize(distribution_.sums_size());
      distribution_.add(totals["plan"].data(), totals["first"], totals["sums"].data());
    }
    if (early < paths.count) {
      distribution_.add(totals["plan"].data(), times.subspan(early), totals["sums"].data());
    }
  }

  void add_quantiles(Harvest& totals, std::vector<double>& quantiles) const {
    std::vector<double>& all = totals["first"];
    std::erase_if(all, [](double time) { return std::isnan(time); });
    std::ranges::sort(all);
    for (const double level : quantile_levels) {
      if (setup_.paths > kept || all.empty()) {
        quantiles.push_back(
            distribution_.quantile(totals["plan"].data(), totals["sums"].data(), level));
        continue;
      }
      const double rank = level * static_cast<double>(all.size() - 1);
      const double above = all[static_cast<std::size_t>(std::ceil(rank))];
      const double below = all[static_cast<std::size_t>(rank)];
      quantiles.push_back(
          above < watching_.horizon ? below + (above - below) * (rank - std::floor(rank)) : NAN);
    }
  }

  void close_cell(Harvest& totals, Harvest& cells) const {
    const double* plan = totals["plan"].data();
    const double* sums = totals["sums"].data();
    const double count = Distribution::count(sums);
    Moments moments = Distribution::moments(plan, sums);
    if (!setup_.is_noisy() && count > 0) {
      moments.mean.error = 0;
      moments.variance = {0, 0};
    }
    double going = count;
    for (const double met : totals["met"]) {
      going -= met;
      cells["probability"].push_back(met / count);
      cells["probability_error"].push_back(std::sqrt(met * (1 - met / count)) / count);
    }
    const double deviation = std::sqrt(moments.variance.value);
    cells["censored"].push_back(going / count);
    cells["mean_time"].push_back(moments.mean.value);
    cells["mean_time_error"].push_back(moments.mean.error);
    cells["mean_time_kind"].push_back(going > 0 ? 1 : 0);
    cells["sd_time"].push_back(deviation);
    cells["sd_time_error"].push_back(deviation == 0 ? 0 : moments.variance.error / (2 * deviation));
    going = count;
    for (const double ended : std::span(totals["ended"]).first(watching_.times.size())) {
      going -= ended;
      cells["survival"].push_back(going / count);
    }
    distribution_.histogram(plan, sums, cells["histogram"], cells["bin_edges"]);
    add_quantiles(totals, cells["quantiles"]);
    close_failures(totals, cells);
    totals.clear();
  }

  const Setup& setup_;
  std::int64_t conditions_;
  Watching watching_;
  Distribution distribution_;
  bool keeps_;
};

void add_goals(ModelSource& source, Options& options) {
  add_conditions(source, options);
  if (options.has("progress")) {
    source.flags.push_back({"progress", options.all("progress").back()});
    options.note("progress", options.text("progress"));
  }
  if (options.is_on("rare") && !options.has("paths")) {
    options.add("paths", {"1024", {"--paths"}}, Options::model_defaults);
  }
}

} // namespace

Command passage_command() {
  std::vector<Flag> flags{
      until_flag(),
      {"keep-paths", "", "Store every path's time"},
      {"bins", "N", "Bins of the histogram (default 60)"},
      {"rare", "", "Reach times beyond plain simulation, by splitting paths"},
      {"progress", "EXPR", "With --rare: the coordinate that leads to the condition"},
      {"repeats", "N", "With --rare: independent repeats of --paths each (default 16 of 1024)"},
      {"window", "T", "With --rare: the time that is simulated (default 32,000 steps)"}};
  std::ranges::copy(sampling_flags(), std::back_inserter(flags));
  return {"passage",
          "First-passage and extinction times",
          R"(shoal passage logistic --until "X <= 0.1" --paths 1e5 -o extinction.h5)",
          flags,
          {.noise = Traits::optional, .default_paths = 10'000, .amend = add_goals},
          [](Setup& setup) {
            return setup.options.is_on("rare") ? make_rare_passage(setup)
                                               : make_analysis<Passage>(setup);
          },
          report_passage,
          draw_passage};
}

} // namespace shoal
