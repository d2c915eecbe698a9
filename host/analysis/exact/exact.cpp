#include "host/analysis/exact/exact.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/exact/datasets.hpp"
#include "host/analysis/exact/problem.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/base/append.hpp"
#include "host/exact/stationary.hpp"
#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

struct ExactSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  ConditionSettings conditions{*this};
  Given drift_error =
      text("drift-error", "D",
           "Bound the moments if the per-capita rate is off by up to D; may name parameters");
  Given noise_error = text("noise-error", "D", "The same if the noise is off by up to this share");
  Switch termwise =
      toggle("termwise", "With --noise-error: bound each term of the drift apart, which is wider");
  SampleSettings times{*this};
  Extra drift_bound; ///< What those two errors give.
  Extra noise_bound;

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::ignored, .steps = false};
  }
  [[nodiscard]] const Given* size_flag() const override { return &times.samples; }
  void amend(ModelSource& source) override {
    if (!source.events.empty()) {
      throw InputError(
          source.events[0].resets[0].expression.place,
          "exact theory is for diffusions without events. Simulate this model with passage.");
    }
    conditions.add_to(source);
    drift_bound = Extra(source, drift_error);
    noise_bound = Extra(source, noise_error);
  }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Exact : public Analysis {
public:
  Exact(const Setup& setup, const ExactSettings& settings)
      : Analysis(setup), settings_(settings), model_(setup.model), equation_(model_),
        points_(setup.grid.cells() <= 1000 ? 1001 : 21) {
    if (setup.settings.no_noise.is_on()) {
      throw InputError(setup.settings.no_noise.place(),
                       "exact theory needs the noise. Time the drift alone with passage.");
    }
    check_start(setup);
    check_errors();
    settings.termwise.record_if_on();
    const auto [earliest, latest] = time_scales();
    // The whole distribution costs a thousand times what its moments do.
    if (!model_.conditions.empty() &&
        (setup.grid.cells() <= 100 || settings.times.samples.is_given() ||
         settings.times.at.is_given())) {
      const Number& time = setup.settings.time;
      const double horizon = time.is_given() ? time.positive(1) : latest;
      times_ = survival_times(settings.times, std::clamp(earliest, horizon * 1e-12, horizon / 2),
                              horizon, setup.grid.cells() <= 4 ? 400 : 100);
    }
    datasets_ = declare_exact(layout_, model_, points_, times_,
                              settings.drift_bound || settings.noise_bound);
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return std::nullopt; }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells()), 1};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>({setup_.grid.cells(), 1, 4 * points_ + 3 * std::ssize(times_)},
                              std::bind_front(&Exact::compute, this), write_as_cells);
  }

private:
  [[nodiscard]] Column error(const Extra& bound, std::vector<std::int64_t> cells) const {
    return bound ? CellValues(model_, setup_.grid, std::move(cells))(bound.fixed_node(model_))
                 : Column{{0}};
  }

  void check_error(const Given& flag, const Extra& bound, bool is_share) const {
    const auto [least, most] = std::ranges::minmax(error(bound, setup_.spread_cells(4096)).values);
    if (!(least >= 0) || (is_share && most >= 1)) {
      throw InputError(flag.place(),
                       is_share ? "this is a share of the noise, from 0 to below 1, such as 0.1."
                                : "this bounds the size of the error, so it cannot be negative.");
    }
    if (bound && model_.conditions.empty()) {
      throw InputError(flag.place(), "this bounds a passage time. Give a threshold with --until.");
    }
  }

  void check_errors() const {
    check_error(settings_.drift_error, settings_.drift_bound, false);
    check_error(settings_.noise_error, settings_.noise_bound, true);
    if (settings_.termwise.is_on() && !settings_.noise_bound) {
      throw InputError(settings_.termwise.place(), "this flag belongs to --noise-error.");
    }
    if (settings_.noise_bound && equation_.mixes_calculi) {
      throw InputError(settings_.noise_error.place(),
                       "the model has both Ito and Stratonovich noise, so an error in it has no "
                       "single meaning.");
    }
  }

  /// The times between which the survival curve falls, from 16 cells. If none of those can be
  /// solved, the input is at fault.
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

  [[nodiscard]] Cells compute(Batch& batch, Span span) const {
    Cells cells;
    for (std::int64_t cell = span.first; cell < span.end(); ++cell) {
      const Cells own = solve(cell);
      // A cell that cannot be solved has a status alone, and keeps the fill values.
      const bool is_solved = own[status_dataset][0] == kernel::ok;
      for (int index = 0; const Dataset& dataset : layout_.datasets) {
        const DatasetId id{index++};
        if (is_solved || id.index == status_dataset.index) {
          append(cells[id], own[id]);
        } else {
          cells[id].insert(cells[id].end(), std::llround(layout_.values_per_cell(dataset)),
                           dataset.fill);
        }
      }
      batch.count_on_host();
    }
    return cells;
  }

  [[nodiscard]] Cells solve(std::int64_t number) const {
    Cells cell;
    try {
      const exact::Problem problem = problem_of(equation_, setup_.grid, number);
      add_densities(problem, cell);
      if (!model_.conditions.empty()) {
        add_passage(problem, number, cell);
      }
      cell[status_dataset] = {kernel::ok};
    } catch (const exact::Unsolvable&) {
      cell[status_dataset] = {kernel::not_a_number_status};
    }
    return cell;
  }

  void add_densities(const exact::Problem& problem, Cells& cell) const {
    for (const exact::Side& side : problem.sides) {
      cell[datasets_.boundary].push_back(side.boundary);
      cell[datasets_.attracting].push_back(side.attracts ? 1 : 0);
      cell[datasets_.attainable].push_back(side.is_attainable ? 1 : 0);
    }
    const exact::Stationary stationary(problem);
    cell[datasets_.stationary_mean] = {stationary.mean};
    cell[datasets_.stationary_mode] = {stationary.mode};
    for (std::int64_t k = 0; k < points_; ++k) {
      // A long tail above zero would leave few points for the body.
      const double share = static_cast<double>(k) / static_cast<double>(points_ - 1);
      const bool is_skewed =
          stationary.range[0] > 0 && stationary.range[1] > 100 * stationary.range[0];
      const double x = stationary.range[0] + (stationary.range[1] - stationary.range[0]) *
                                                 (is_skewed ? share * share * share : share);
      cell[datasets_.state].push_back(x);
      cell[datasets_.log_scale_density].push_back(problem.mesh.interpolate(problem.mesh.scale, x));
      cell[datasets_.log_speed_density].push_back(problem.mesh.interpolate(problem.mesh.speed, x));
      cell[datasets_.stationary_density].push_back(stationary.density(x));
    }
  }

  void add_passage(const exact::Problem& problem, std::int64_t number, Cells& cell) const {
    const auto put = [&](const exact::Moments& moments, ExactDatasets::Moments to) {
      cell[to.mean] = {kernel::exp(moments.mean)};
      cell[to.deviation] = {kernel::exp(moments.deviation)};
    };
    const exact::Moments moments = exact::moments_of(problem);
    put(moments, datasets_.time);
    cell[datasets_.log10_time.mean] = {moments.mean * std::numbers::log10e};
    cell[datasets_.log10_time.deviation] = {moments.deviation * std::numbers::log10e};
    cell[datasets_.probability].resize(model_.conditions.size());
    for (int which = 0; const double chance : exact::chances_of(problem)) {
      if (const int condition = problem.sides[which++].condition; condition >= 0) {
        cell[datasets_.probability][condition] += chance;
      }
    }
    if (datasets_.lower.mean) {
      const auto bounds = exact::bounds_of(problem, {error(settings_.drift_bound, {number})[0],
                                                     error(settings_.noise_bound, {number})[0],
                                                     settings_.termwise.is_on()});
      put(bounds[0], datasets_.lower);
      put(bounds[1], datasets_.upper);
    }
    if (!times_.empty()) {
      exact::Curves curves = exact::curves_of(problem, times_);
      cell[datasets_.survival] = std::move(curves.survival);
      cell[datasets_.survival_error] = std::move(curves.error);
      cell[datasets_.density] = std::move(curves.density);
    }
  }

  const ExactSettings& settings_;
  const Model& model_;
  exact::Equation equation_;
  std::int64_t points_;
  std::vector<double> times_; ///< Empty without the distribution.
  ExactDatasets datasets_;
};

std::unique_ptr<Analysis> ExactSettings::prepare(Setup& setup) const {
  return std::make_unique<Exact>(setup, *this);
}

} // namespace

Command exact_command() {
  return {"exact", "Passage times and stationary densities from one-variable theory",
          R"(shoal exact logistic --until "X <= 0.1" --vary sigma=0.3:1:100 -o theory.h5)",
          read_settings<ExactSettings>};
}

} // namespace shoal
