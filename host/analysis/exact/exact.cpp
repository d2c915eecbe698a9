#include "host/analysis/exact/exact.hpp"

#include "host/analysis/exact/overlay.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/analysis/sampling.hpp"
#include "host/exact/stationary.hpp"
#include "kernels/math/exponential.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

class Exact : public Analysis {
public:
  explicit Exact(Setup& setup)
      : setup_(setup), model_(setup.model), equation_(model_),
        points_(setup.grid.cells() <= 1000 ? 1001 : 21),
        has_errors_(model_.flags.contains("drift-error") || model_.flags.contains("noise-error")) {
    Options& options = setup.options;
    if (options.is_on("no-noise")) {
      throw InputError(options.place("no-noise"),
                       "exact theory needs the noise. Time the drift alone with passage.");
    }
    check_start(setup);
    check_errors();
    if (options.is_on("termwise")) {
      options.note("termwise", "true");
    }
    const auto [earliest, latest] = time_scales();
    // The whole distribution costs a thousand times what its moments do.
    if (!model_.conditions.empty() &&
        (setup.grid.cells() <= 100 || options.has("samples") || options.has("at"))) {
      const double horizon = options.has("time") ? options.positive("time", 1) : latest;
      times_ = survival_times(options, std::clamp(earliest, horizon * 1e-12, horizon / 2), horizon,
                              setup.grid.cells() <= 4 ? 400 : 100);
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return std::nullopt; }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells()), 1};
  }

  [[nodiscard]] Layout layout() const override {
    Layout layout{
        {},
        {counted_axis("point", "point", points_),
         {.name = "side", .description = "side", .labels = {"lower", "upper"}}},
        {{"boundary", "where the state's range ends", {"side"}},
         {"attracting",
          "whether paths can tend to the boundary",
          {"side"},
          Dataset::category,
          {"no", "yes"},
          0},
         {"attainable",
          "whether they can reach it in a finite time",
          {"side"},
          Dataset::category,
          {"no", "yes"},
          0},
         {"state", "the states at which the densities are given", {"point"}},
         {"log_scale_density", "natural logarithm of the scale density, 0 at the start", {"point"}},
         {"log_speed_density", "natural logarithm of the speed density", {"point"}},
         {"stationary_density", "the stationary density; NaN if there is none", {"point"}},
         {"stationary_mean", "its mean"},
         {"stationary_mode", "its mode"}}};
    if (model_.conditions.empty()) {
      return layout;
    }
    layout.axes.push_back(condition_axis(model_));
    layout.datasets.insert(
        layout.datasets.end(),
        {{"mean_time", "mean time to the first condition; infinite if it may never come"},
         {"sd_time", "standard deviation of the time"},
         {"log10_mean_time", "for means beyond 1e308"},
         {"log10_sd_time", "for deviations beyond 1e308"},
         {"probability", "that a condition comes first", {"condition"}}});
    for (const std::string name : {"mean_time", "sd_time"}) {
      if (has_errors_) {
        layout.datasets.insert(layout.datasets.end(),
                               {{name + "_lower", "its least value within the stated errors"},
                                {name + "_upper", "its greatest"}});
      }
    }
    if (!times_.empty()) {
      layout.axes.push_back({"time", "t", times_});
      layout.datasets.insert(layout.datasets.end(),
                             {{"survival", "probability that no condition has been met", {"time"}},
                              {"survival_error", "a bound on its numerical error", {"time"}},
                              {"density", "probability density of the time", {"time"}}});
    }
    return layout;
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number,
                                         const Harvest& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return Pass{{setup_.grid.cells(), 1, 4 * points_ + 3 * std::ssize(times_)},
                [this](Batch& batch, Span cells) { return compute(batch, cells); },
                write_as_cells};
  }

private:
  [[nodiscard]] Column error(const std::string& flag, std::vector<std::int64_t> cells) const {
    return model_.flags.contains(flag)
               ? CellValues(model_, setup_.grid, std::move(cells))(setup_.fixed_flag(flag))
               : Column{{0}};
  }

  void check_errors() const {
    for (const std::string flag : {"drift-error", "noise-error"}) {
      const auto [least, most] = std::ranges::minmax(error(flag, setup_.spread_cells(4096)).values);
      if (!(least >= 0) || (flag == "noise-error" && most >= 1)) {
        throw InputError(setup_.options.place(flag),
                         flag == "noise-error"
                             ? "this is a share of the noise, from 0 to below 1, such as 0.1."
                             : "this bounds the size of the error, so it cannot be negative.");
      }
      if (model_.flags.contains(flag) && model_.conditions.empty()) {
        throw InputError(setup_.options.place(flag),
                         "this bounds a passage time. Give a threshold with --until.");
      }
    }
    if (setup_.options.is_on("termwise") && !model_.flags.contains("noise-error")) {
      throw InputError(setup_.options.place("termwise"), "this flag belongs to --noise-error.");
    }
    if (model_.flags.contains("noise-error") && equation_.mixes_calculi) {
      throw InputError(setup_.options.place("noise-error"),
                       "the model has both Ito and Stratonovich noise, so an error in it has no "
                       "single meaning.");
    }
  }

  /// The times between which the survival falls, in some cells. A fault in all of them is the
  /// user's.
  [[nodiscard]] std::pair<double, double> time_scales() const {
    double earliest = INFINITY;
    double latest = 0;
    std::vector<std::string> faults;
    const std::vector<std::int64_t> cells = setup_.spread_cells(16);
    for (const std::int64_t cell : cells) {
      try {
        const exact::Moments moments = exact::moments_of(problem_of(equation_, setup_.grid, cell));
        const double mean = kernel::exp(moments.mean);
        const double reach = std::min(20 * kernel::exp(moments.deviation), 1000 * mean);
        earliest = mean + reach < 1e300
                       ? std::min(earliest, std::max(mean - reach / 2, mean * 1e-5))
                       : earliest;
        latest = mean + reach < 1e300 ? std::max(latest, mean + reach) : latest;
      } catch (const exact::Unsolvable& fault) {
        faults.emplace_back(fault.what());
      }
    }
    if (faults.size() == cells.size()) {
      throw InputError({model_.source.file}, faults[0]);
    }
    return latest > 0 ? std::pair(earliest, latest) : std::pair(1e-3, 1e4);
  }

  [[nodiscard]] Harvest compute(Batch& batch, Span cells) const {
    const Layout datasets = layout();
    Harvest harvest;
    for (std::int64_t cell = cells.first; cell < cells.end(); ++cell) {
      Harvest own;
      try {
        const exact::Problem problem = problem_of(equation_, setup_.grid, cell);
        add_densities(problem, own);
        add_passage(problem, cell, own);
        harvest["status"].push_back(kernel::ok);
      } catch (const exact::Unsolvable&) {
        own.clear();
        harvest["status"].push_back(kernel::not_a_number_status);
      }
      for (const Dataset& dataset : datasets.datasets) {
        own[dataset.name].resize(std::llround(datasets.values_per_cell(dataset)), dataset.fill);
        append(harvest[dataset.name], own[dataset.name]);
      }
      batch.count_on_host();
    }
    return harvest;
  }

  void add_densities(const exact::Problem& problem, Harvest& cell) const {
    for (const exact::Side& side : problem.sides) {
      cell["boundary"].push_back(side.boundary);
      cell["attracting"].push_back(side.attracts ? 1 : 0);
      cell["attainable"].push_back(side.is_attainable ? 1 : 0);
    }
    const exact::Stationary stationary(problem);
    cell["stationary_mean"] = {stationary.mean};
    cell["stationary_mode"] = {stationary.mode};
    for (std::int64_t k = 0; k < points_; ++k) {
      // A long tail above zero would leave few points for the body.
      const double share = static_cast<double>(k) / static_cast<double>(points_ - 1);
      const bool is_skewed =
          stationary.range[0] > 0 && stationary.range[1] > 100 * stationary.range[0];
      const double x = stationary.range[0] + (stationary.range[1] - stationary.range[0]) *
                                                 (is_skewed ? share * share * share : share);
      cell["state"].push_back(x);
      cell["log_scale_density"].push_back(problem.mesh.interpolate(problem.mesh.scale, x));
      cell["log_speed_density"].push_back(problem.mesh.interpolate(problem.mesh.speed, x));
      cell["stationary_density"].push_back(stationary.density(x));
    }
  }

  void add_passage(const exact::Problem& problem, std::int64_t number, Harvest& cell) const {
    const auto put = [&](const exact::Moments& moments, const std::string& suffix) {
      cell["mean_time" + suffix] = {kernel::exp(moments.mean)};
      cell["sd_time" + suffix] = {kernel::exp(moments.deviation)};
    };
    const exact::Moments moments = exact::moments_of(problem);
    put(moments, "");
    cell["log10_mean_time"] = {moments.mean * std::numbers::log10e};
    cell["log10_sd_time"] = {moments.deviation * std::numbers::log10e};
    cell["probability"].resize(model_.conditions.size());
    for (int which = 0; const double chance : exact::chances_of(problem)) {
      if (const int condition = problem.sides[which++].condition; condition >= 0) {
        cell["probability"][condition] += chance;
      }
    }
    if (has_errors_) {
      const auto bounds = exact::bounds_of(problem, {error("drift-error", {number})[0],
                                                     error("noise-error", {number})[0],
                                                     setup_.options.is_on("termwise")});
      put(bounds[0], "_lower");
      put(bounds[1], "_upper");
    }
    if (!times_.empty()) {
      exact::Curves curves = exact::curves_of(problem, times_);
      cell["survival"] = std::move(curves.survival);
      cell["survival_error"] = std::move(curves.error);
      cell["density"] = std::move(curves.density);
    }
  }

  const Setup& setup_;
  const Model& model_;
  exact::Equation equation_;
  std::int64_t points_;
  bool has_errors_;
  std::vector<double> times_; ///< Empty without the distribution.
};

void add_errors(ModelSource& source, Options& options) {
  add_conditions(source, options);
  for (const std::string flag : {"drift-error", "noise-error"}) {
    if (options.has(flag)) {
      source.flags.push_back({flag, options.all(flag).back()});
      options.note(flag, options.text(flag));
    }
  }
}

} // namespace

Command exact_command() {
  std::vector<Flag> flags{
      until_flag(),
      {"drift-error", "D",
       "Bound the moments if the per-capita rate is off by up to D; may name parameters"},
      {"noise-error", "D", "The same if the noise is off by up to this share"},
      {"termwise", "", "With --noise-error: bound each term of the drift apart, which is wider"}};
  std::ranges::copy(sampling_flags(), std::back_inserter(flags));
  return {"exact",
          "Passage times and stationary densities from one-variable theory",
          R"(shoal exact logistic --until "X <= 0.1" --vary sigma=0.3:1:100 -o theory.h5)",
          flags,
          {.noise = Traits::ignored, .steps = false, .amend = add_errors},
          make_analysis<Exact>,
          report_exact,
          draw_exact};
}

} // namespace shoal
