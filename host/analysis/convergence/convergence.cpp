// The error against the step. Each run is a study of its own, of `simulate` or with noise of
// `ensemble`, so it takes the very steps that those commands take.
#include "host/analysis/convergence/convergence.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/convergence/datasets.hpp"
#include "host/analysis/convergence/distance.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/run/terms.hpp"
#include "host/study/substudy.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace shoal::convergence {
namespace {

/// 0.0037 gives 0.003.
double first_digit_of(double x) {
  const double decade = kernel::pow(10.0, std::floor(kernel::log10(x)));
  return std::floor(x / decade) * decade;
}

class Convergence : public Analysis {
public:
  Convergence(const Setup& setup, const ConvergenceSettings& settings)
      : Analysis(setup), settings_(settings), trials_(read_trials(setup, settings)),
        datasets_(layout_, setup, trials_, !settings.closed_forms.empty() && !setup.is_noisy()) {
    const double values = static_cast<double>(setup.grid.cells()) *
                          static_cast<double>(trials_.times.size() * variables_);
    if (constexpr double most = 2e7; values > (setup.is_noisy() ? most / 10 : most)) {
      throw InputError(settings.samples.place(),
                       fmt::format("each run would keep {} samples in memory, which is too many. "
                                   "Ask for fewer --samples, or a coarser grid.",
                                   with_commas(std::llround(values))));
    }
    (*setup.used)["reference"] =
        setup.is_noisy()
            ? fmt::format("{} with dt {:g}", trials_.reference.method, trials_.reference.dt)
            : fmt::format("{} with tolerance {:g}", trials_.reference.method,
                          trials_.reference.tolerance);
    setup.settings.max_steps.within(10'000'000, 100, static_cast<std::int64_t>(max_steps));
  }

  /// That of the study's own run, so that the result names the device on which all run.
  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return Sampling::kernel(); }
  [[nodiscard]] Extent extent() const override {
    const std::size_t runs = trials_.fixed.trials().size() + trials_.adaptive.trials().size() +
                             (setup_.is_noisy() ? 2 : 3);
    return {static_cast<double>(runs) * paths_, trials_.times.back(), paths_};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>({1, 0, std::llround(layout_.bytes() / 8)},
                              std::bind_front(&Convergence::compute, this), write_as_cells);
  }

private:
  [[nodiscard]] Substudy substudy_of(const Trial& trial, bool is_reference) const {
    Substudy study{setup_.is_noisy() ? "ensemble" : "simulate", {{"method", trial.method}}};
    const auto add = [&](const char* name, auto value) {
      study.flags.emplace_back(name, fmt::format("{}", value));
    };
    add("at", fmt::format("{}", fmt::join(trials_.times, ",")));
    if (std::isfinite(trial.dt)) {
      add("dt", trial.dt);
    }
    if (trial.tolerance > 0) {
      add("tolerance", trial.tolerance);
    }
    if (is_reference) {
      add("precision", "double");
    }
    if (setup_.is_noisy()) {
      add("paths", setup_.paths);
      add("bins", 1);
    }
    // The reference has noise of its own, unless another seed would also draw other cells.
    if (is_reference && !setup_.grid.axis_of(GridAxis::draws)) {
      add("seed", setup_.stepping.seed ^ 1U);
    }
    return study;
  }

  /// By cell.
  [[nodiscard]] std::vector<Course> run(Batch& batch, const Trial& trial,
                                        bool is_reference = false) const {
    const MemorySink result = setup_.run_substudy(substudy_of(trial, is_reference));
    std::vector<Course> courses;
    for (std::int64_t cell = 0; cell < setup_.grid.cells(); ++cell) {
      const auto read = [&](const char* name) {
        const auto& all = result.values({index_of(result.layout().datasets, name).value()});
        const std::int64_t size = std::ssize(all) / setup_.grid.cells();
        return std::vector(all.begin() + cell * size, all.begin() + (cell + 1) * size);
      };
      Course& course =
          courses.emplace_back(setup_.is_noisy() ? Course{read("mean"), read("mean_error"),
                                                          read("variance"), read("variance_error")}
                                                 : Course{read("state")});
      course.status = static_cast<int>(read("status")[0]);
      if (setup_.is_noisy()) { // The paths that are left are no fair sample.
        const std::vector<double> counts = read("count");
        for (std::size_t k = 0; k < course.state.size(); ++k) {
          const bool is_whole = counts[k / variables_] == static_cast<double>(setup_.paths);
          course.state[k] = is_whole ? course.state[k] : NAN;
        }
      }
    }
    batch.count_on_host(paths_ * trials_.times.back());
    return courses;
  }

  /// A variable's name stands for its start there.
  [[nodiscard]] Course with_closed_forms(Course course, std::int64_t cell) const {
    CellValues values(setup_.model, setup_.grid, {cell});
    Evaluator evaluate = term_evaluator(setup_.model, values,
                                        [&](int i) { return values.start(i); }, {trials_.times});
    for (const auto& [variable, form] : settings_.closed_forms) {
      const Column& column = evaluate(form.node(setup_.model));
      for (std::size_t k = 0; k < trials_.times.size(); ++k) {
        course.state[k * variables_ + variable] = column[k];
      }
    }
    return course;
  }

  /// Without noise, a second method says how good the reference is, and for how long.
  [[nodiscard]] std::vector<Reference> find_references(Batch& batch, Cells& cells) const {
    std::vector<Course> best = run(batch, trials_.reference, true);
    const std::vector<Course> second =
        setup_.is_noisy() ? std::vector<Course>()
                          : run(batch, {"adaptive", INFINITY, trials_.reference.tolerance}, true);
    std::vector<Reference> references;
    for (std::int64_t cell = 0; cell < setup_.grid.cells(); ++cell) {
      Reference& reference = references.emplace_back(std::move(best[cell]), variables_);
      int status = reference.course().status;
      if (!second.empty()) {
        reference.confirm(second[cell], 1e-6);
        status = status == kernel::ok ? second[cell].status : status;
      }
      if (datasets_.exact_used) {
        cells[datasets_.exact_mismatch].push_back(
            reference.adopt(with_closed_forms(reference.course(), cell),
                            settings_.closed_forms.size() == variables_));
        cells[datasets_.exact_used].push_back(reference.is_closed_form() ? 1 : 0);
      }
      cells[status_dataset].push_back(status);
      cells[datasets_.horizon].push_back(time_after(reference.samples()));
      cells[datasets_.reference_error].push_back(reference.samples() > 1 ? reference.floor() : NAN);
      if (datasets_.reference) {
        std::vector<double> held = reference.course().state;
        held.resize(reference.samples() * variables_);
        held.resize(trials_.times.size() * variables_, NAN);
        append(cells[datasets_.reference], held);
      }
    }
    return references;
  }

  [[nodiscard]] double time_after(std::size_t samples) const {
    return trials_.times[std::max<std::size_t>(samples, 1) - 1];
  }

  [[nodiscard]] Distance distance(const Reference& reference, const Course& course) const {
    const Gap unknown{NAN, NAN};
    return reference.samples() > 1 ? reference.distance(course, trials_.accuracy)
                                   : Distance{unknown, unknown, unknown, NAN};
  }

  /// With noise, the reference has at most a quarter of the step, and so of the bias.
  [[nodiscard]] double bound(const Reference& reference, const Distance& distance) const {
    return setup_.is_noisy() ? distance.at_most * 4 / 3 : distance.at_most + reference.floor();
  }

  [[nodiscard]] Verdict verdict_on(const Reference& reference, const Distance& own) const {
    if (own.largest.exceeds(trials_.accuracy + (setup_.is_noisy() ? 0 : reference.floor()))) {
      return Verdict::too_coarse;
    }
    const bool is_whole = reference.samples() == trials_.times.size();
    if (bound(reference, own) <= trials_.accuracy) {
      return is_whole ? Verdict::small_enough : Verdict::small_enough_to_horizon;
    }
    return setup_.is_noisy() && is_whole ? Verdict::within_noise : Verdict::unknown;
  }

  void judge_own_run(Batch& batch, const std::vector<Reference>& references, Cells& cells) const {
    for (std::size_t cell = 0; const Course& course : run(batch, trials_.own)) {
      const Reference& reference = references[cell++];
      const Distance own = distance(reference, course);
      cells[datasets_.verdict].push_back(static_cast<int>(verdict_on(reference, own)));
      cells[datasets_.own_error].push_back(own.largest.size);
      cells[datasets_.accurate_until].push_back(time_after(own.samples_within));
      if (setup_.is_noisy()) {
        cells[datasets_.own_sampling_error].push_back(own.largest.noise);
        cells[datasets_.own_error_bound].push_back(bound(reference, own));
      }
    }
  }

  /// By cell, and then by method and rung.
  [[nodiscard]] std::vector<std::vector<Distance>> climb(Batch& batch, const Ladder& ladder,
                                                         const std::vector<Reference>& references,
                                                         Cells& cells) const {
    const std::vector<Trial> trials = ladder.trials();
    std::vector<std::vector<Distance>> distances(references.size());
    for (std::size_t k = 0; k < trials.size(); ++k) {
      for (std::size_t cell = 0; const Course& course : run(batch, trials[k])) {
        distances[cell].push_back(distance(references[cell], course));
        if (datasets_.state && !ladder.is_adaptive) {
          std::vector<double>& states = cells[datasets_.state];
          states.resize(references.size() * trials.size() * course.state.size());
          std::ranges::copy(course.state,
                            &states[(cell * trials.size() + k) * course.state.size()]);
        }
        ++cell;
      }
    }
    return distances;
  }

  /// The coarsest rung that gives the accuracy, as do all finer ones; or NaN. In single precision
  /// the finest may fail by rounding. With noise, an error that does not show passes.
  [[nodiscard]] double sufficient_rung(const Ladder& ladder, const Reference& reference,
                                       std::span<const Distance> distances) const {
    double found = NAN;
    for (std::size_t k = distances.size(); k-- > 0;) {
      const Gap& gap = distances[k].largest;
      if (setup_.is_noisy() ? reference.samples() > 1 && !gap.exceeds(trials_.accuracy)
                            : bound(reference, distances[k]) <= trials_.accuracy) {
        found = ladder.rungs[k];
      } else if (!std::isnan(found) || !setup_.is_single()) {
        break;
      }
    }
    return found;
  }

  /// Rounding errors add up like a random walk.
  [[nodiscard]] double rounding_at(double step) const {
    return (setup_.is_single() ? 0x1p-24 : 0x1p-53) * std::sqrt(trials_.times.back() / step);
  }

  /// Of one method in one cell.
  void add_fixed_steps(const Reference& reference, std::span<const Distance> distances,
                       Cells& cells) const {
    const std::vector<double>& steps = trials_.fixed.rungs;
    std::vector<double> errors;
    std::vector<double> floors;
    for (std::size_t k = 0; const Distance& distance : distances) {
      errors.push_back(distance.largest.size);
      floors.push_back(10 * std::max(rounding_at(steps[k++]), setup_.is_noisy()
                                                                  ? distance.largest.noise
                                                                  : reference.floor()));
      if (setup_.is_noisy()) {
        cells[datasets_.sampling_error].push_back(distance.largest.noise);
        cells[datasets_.mean_bias].push_back(distance.of_mean.size);
        cells[datasets_.mean_bias_error].push_back(distance.of_mean.noise);
        cells[datasets_.variance_bias].push_back(distance.of_variance.size);
        cells[datasets_.variance_bias_error].push_back(distance.of_variance.noise);
      }
    }
    const Fit fit = fit_order(steps, errors, floors, setup_.is_noisy() ? 0.4 : 0.2);
    append(cells[datasets_.error], errors);
    cells[datasets_.order].push_back(fit.order);
    for (std::size_t k = 0; k < steps.size(); ++k) {
      cells[datasets_.fitted].push_back(k >= fit.first && k < fit.end ? 1 : 0);
    }
    double step = sufficient_rung(trials_.fixed, reference, distances);
    if (fit.end > 0 && (setup_.is_noisy() || (std::isnan(step) && fit.end == steps.size()))) {
      // The power law goes on to half the accuracy, where no run can be seen to give it.
      const double guess = steps[fit.end - 1] *
                           kernel::pow(trials_.accuracy / 2 / errors[fit.end - 1], 1 / fit.order);
      if (!(guess >= step) && guess < steps[fit.end - 1] &&
          10 * rounding_at(guess) < trials_.accuracy) {
        step = first_digit_of(guess);
      }
    }
    cells[datasets_.sufficient_step].push_back(step);
  }

  [[nodiscard]] Cells compute(Batch& batch, Span /*units*/) const {
    Cells cells;
    const std::vector<Reference> references = find_references(batch, cells);
    judge_own_run(batch, references, cells);
    for (const Ladder* ladder : {&trials_.fixed, &trials_.adaptive}) {
      const std::size_t rungs = ladder->rungs.size();
      for (std::size_t cell = 0; const auto& all : climb(batch, *ladder, references, cells)) {
        const Reference& reference = references[cell++];
        for (std::size_t first = 0; first < all.size(); first += rungs) {
          const auto distances = std::span(all).subspan(first, rungs);
          if (!ladder->is_adaptive) {
            add_fixed_steps(reference, distances, cells);
            continue;
          }
          for (const Distance& distance : distances) {
            cells[datasets_.adaptive_error].push_back(distance.largest.size);
          }
          cells[datasets_.sufficient_tolerance].push_back(
              sufficient_rung(*ladder, reference, distances));
        }
      }
    }
    return cells;
  }

  const ConvergenceSettings& settings_;
  std::size_t variables_ = setup_.model.variables.size();
  double paths_ = static_cast<double>(setup_.grid.cells() * setup_.paths); ///< Of each run.
  Trials trials_;
  Datasets datasets_;
};

} // namespace

std::unique_ptr<Analysis> ConvergenceSettings::prepare(Setup& setup) const {
  return std::make_unique<Convergence>(setup, *this);
}

} // namespace shoal::convergence

namespace shoal {

Command convergence_command() {
  return {"convergence", "The error against the step, and whether a step is small enough",
          "shoal convergence lotka-volterra --time 20 --dt 0.1 -o steps.h5",
          read_settings<convergence::ConvergenceSettings>};
}

} // namespace shoal
