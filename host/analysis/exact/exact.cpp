#include "host/analysis/exact/exact.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/exact/errors.hpp"
#include "host/analysis/exact/solver.hpp"
#include "host/analysis/passage/conditions.hpp"
#include "host/base/append.hpp"
#include "host/model/delays.hpp"
#include "host/run/terms.hpp"
#include "kernels/math/exponential.hpp"

#include <algorithm>

namespace shoal {
namespace {

struct ExactSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  ConditionSettings conditions{*this};
  Switch discrete = toggle("discrete", "Solve the [[reactions]] of one species for whole "
                                       "individuals, in place of their diffusion");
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
          discrete.is_on()
              ? "--discrete is for reactions without events. Simulate this model with passage "
                "--method gillespie."
              : "exact theory is for diffusions without events. Simulate this model with passage.");
    }
    conditions.add_to(source);
    errors.add_to(source);
    if (discrete.is_on()) {
      errors.refuse("this bounds the times of a diffusion. With --discrete, put the error into a "
                    "parameter, and give that to --vary or --draw.");
    }
  }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Exact : public Analysis {
public:
  Exact(const Setup& setup, const ExactSettings& settings)
      : Analysis(setup), model_(setup.model),
        solver_(settings.discrete.is_on() ? chain_solver(setup)
                                          : diffusion_solver(setup, settings.errors)),
        points_(setup.grid.cells() <= 1000 ? 1001 : 21) {
    if (setup.settings.no_noise.is_on()) {
      throw InputError(setup.settings.no_noise.place(),
                       "exact theory needs the noise. Time the drift alone with passage.");
    }
    check_sides(settings.discrete.is_on() ? 1 : 0);
    settings.discrete.record_if_on();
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
    if (settings.discrete.is_on()) {
      (*setup.used)["model_kind"] = "jump process";
      setup.used->erase("angles"); // A count is no angle, even if its rates repeat.
      setup.used->erase("circles");
      declare_discrete(layout_, model_, datasets_);
    }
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
  /// A start on the threshold takes no time. One beyond it by more than the margin, in every cell,
  /// is a mistake.
  void check_sides(double margin) const {
    CellValues cells(model_, setup_.grid, setup_.spread_cells(4096));
    const auto is_beyond = [&](const Condition& condition, double shift) {
      Column starts = cells.start(0);
      std::ranges::for_each(starts.values, [&](double& start) { start += shift; });
      Evaluator evaluate = term_evaluator(model_, cells, [&](int) { return starts; }, {{0}});
      return std::ranges::all_of(evaluate(condition.event).values,
                                 [](double value) { return value < 0; });
    };
    if (std::ranges::any_of(model_.conditions, [&](const Condition& condition) {
          return is_beyond(condition, -margin) && is_beyond(condition, margin);
        })) {
      check_start(setup_);
    }
  }

  /// The times between which the survival curve falls, from 16 cells. If none of those can be
  /// solved, the input is at fault.
  [[nodiscard]] std::pair<double, double> time_scales() const {
    double earliest = INFINITY;
    double latest = 0;
    std::vector<exact::Unsolvable> faults;
    const std::vector<std::int64_t> cells = setup_.spread_cells(16);
    for (const std::int64_t cell : cells) {
      try {
        const exact::Moments moments = solver_->time_scale(cell);
        const double mean = kernel::exp(moments.mean);
        const double reach = std::min(20 * kernel::exp(moments.deviation), 1000 * mean);
        earliest = mean + reach < 1e300
                       ? std::min(earliest, std::max(mean - reach / 2, mean * 1e-5))
                       : earliest;
        latest = mean + reach < 1e300 ? std::max(latest, mean + reach) : latest;
      } catch (const exact::Unsolvable& fault) {
        faults.push_back(fault);
      }
    }
    if (faults.size() == cells.size()) {
      const Place& place = faults[0].place;
      throw InputError(place.source.empty() ? Place{model_.source.file} : place, faults[0].what());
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
    Cells cell;
    try {
      solver_->solve(number, {datasets_, points_, times_}, cell);
      cell[status_dataset] = {kernel::ok};
    } catch (const exact::Unsolvable&) {
      cell = {};
      cell[status_dataset] = {kernel::not_a_number_status};
    }
    return cell;
  }

  const Model& model_;
  std::unique_ptr<CellSolver> solver_;
  std::int64_t points_;
  std::vector<double> times_; ///< Empty without the distribution.
  ExactDatasets datasets_;
};

std::unique_ptr<Analysis> ExactSettings::prepare(Setup& setup) const {
  refuse_delays(setup.model, "exact theory is for one variable whose future depends on its present "
                             "alone. With a delay, simulate it with passage or ensemble.");
  auto analysis = std::make_unique<Exact>(setup, *this);
  if (!discrete.is_on() && trim(setup.settings.method.text().text) == "gillespie") {
    setup.warnings.emplace_back(
        "exact takes no method, and solves the diffusion. Add --discrete for whole individuals.");
  } else if (!discrete.is_on() && counts_few_individuals(setup)) {
    setup.warnings.emplace_back(
        "the threshold is a few individuals, where the diffusion that stands for the reactions "
        "can be far off. Add --discrete for whole individuals.");
  }
  return analysis;
}

} // namespace

const ErrorSettings& errors_in(const Setup& setup) {
  return dynamic_cast<const ExactSettings&>(*setup.own_settings).errors;
}

Command exact_command() {
  return {"exact",
          "Passage times and stationary densities from one-variable theory",
          R"(shoal exact logistic --until "X <= 0.1" --vary sigma=0.3:1:100 -o theory.h5)",
          read_settings<ExactSettings>,
          {{"boundaries at which the noise vanishes, slow tails, narrow bands, and kinks under a "
            "root, are solved in full"}}};
}

} // namespace shoal
