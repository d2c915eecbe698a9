#include "host/analysis/exact/exact.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/exact/datasets.hpp"
#include "host/analysis/exact/errors.hpp"
#include "host/analysis/exact/problem.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/base/append.hpp"
#include "host/exact/stationary.hpp"
#include "host/run/terms.hpp"
#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <numbers>

namespace shoal {
namespace {

struct ExactSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  ConditionSettings conditions{*this};
  ErrorSettings errors{*this};
  SampleSettings times{*this};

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
    errors.add_to(source);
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
    check_sides();
    settings.errors.check(setup, equation_);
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
    datasets_ = declare_exact(layout_, model_, points_, times_, settings.errors.labels());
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
  /// A start on the threshold takes no time. One beyond it in every cell is a mistake.
  void check_sides() const {
    CellValues cells(model_, setup_.grid, setup_.spread_cells(4096));
    Evaluator evaluate =
        term_evaluator(model_, cells, [&](int i) { return cells.start(i); }, {{0}});
    if (std::ranges::any_of(model_.conditions, [&](const Condition& condition) {
          return std::ranges::all_of(evaluate(condition.event).values,
                                     [](double value) { return value < 0; });
        })) {
      check_start(setup_);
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
        exact::Diffusion diffusion = diffusion_of(equation_, setup_.grid, cell);
        diffusion.has_thresholds = !condition_met(diffusion);
        const exact::Moments moments = exact::moments_of(exact::Problem(diffusion));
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
      Cells own = solve(cell);
      // What a cell that cannot be solved lacks keeps the fill values.
      for (int index = 0; const Dataset& dataset : layout_.datasets) {
        const DatasetId id{index++};
        append(cells[id], own[id]);
        cells[id].resize((cell - span.first + 1) * std::llround(layout_.values_per_cell(dataset)),
                         dataset.fill);
      }
      batch.count_on_host();
    }
    return cells;
  }

  [[nodiscard]] Cells solve(std::int64_t number) const {
    Cells known;
    exact::Diffusion diffusion = diffusion_of(equation_, setup_.grid, number);
    if (const std::optional<int> met = condition_met(diffusion)) {
      add_arrival(diffusion, *met, known);
      diffusion.has_thresholds = false;
    }
    try {
      Cells cell = known;
      const exact::Problem problem(diffusion);
      add_densities(problem, cell);
      if (!model_.conditions.empty() && diffusion.has_thresholds) {
        add_passage(problem, number, cell);
      }
      cell[status_dataset] = {kernel::ok};
      return cell;
    } catch (const exact::Unsolvable&) {
      known[status_dataset] = {kernel::not_a_number_status};
      return known;
    }
  }

  /// The passage from a start at which a condition holds.
  void add_arrival(const exact::Diffusion& diffusion, int condition, Cells& cell) const {
    const auto put = [&](ExactDatasets::Moments to, std::size_t count, double value) {
      cell[to.mean].assign(count, value);
      cell[to.deviation].assign(count, value);
    };
    put(datasets_.time, 1, 0);
    put(datasets_.log10_time, 1, -INFINITY);
    cell[datasets_.probability].resize(model_.conditions.size());
    cell[datasets_.probability][condition] = 1;
    append(cell[datasets_.threshold], thresholds_of(diffusion));
    if (datasets_.lower.mean) {
      put(datasets_.lower, settings_.errors.count(), 0);
      put(datasets_.upper, settings_.errors.count(), 0);
    }
    if (!times_.empty()) {
      for (const DatasetId id : {datasets_.survival, datasets_.survival_error, datasets_.density}) {
        cell[id].resize(times_.size());
      }
    }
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
      cell[to.mean].push_back(kernel::exp(moments.mean));
      cell[to.deviation].push_back(kernel::exp(moments.deviation));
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
    cell[datasets_.threshold] = {problem.sides[0].threshold, problem.sides[1].threshold};
    for (const exact::Tilt& errors : settings_.errors.in_cell(setup_, number)) {
      const auto bounds = exact::bounds_of(problem, errors);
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

const ErrorSettings& errors_in(const Setup& setup) {
  return dynamic_cast<const ExactSettings&>(*setup.own_settings).errors;
}

Command exact_command() {
  return {"exact", "Passage times and stationary densities from one-variable theory",
          R"(shoal exact logistic --until "X <= 0.1" --vary sigma=0.3:1:100 -o theory.h5)",
          read_settings<ExactSettings>};
}

} // namespace shoal
