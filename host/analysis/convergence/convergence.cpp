// The error against the step, and the verdict on the study's own.
#include "host/analysis/convergence/convergence.hpp"

#include "host/analysis/common/sampling.hpp"
#include "host/analysis/convergence/datasets.hpp"
#include "host/analysis/convergence/runs.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/parser.hpp"
#include "host/run/terms.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace shoal::convergence {
namespace {

/// The errors of one method by step or tolerance, from the finest.
using Rungs = std::map<double, Distance>;

/// 0.0037 gives 0.003, with the bits that it has when typed.
double first_digit_of(double x) {
  const double decade = kernel::pow(10.0, std::floor(kernel::log10(x)));
  return x > 1e-300 && x < 1e300
             ? parse_number({fmt::format("{:.0e}", std::floor(x / decade) * decade), {}})
             : NAN;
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
            : fmt::format("{} with tolerance {:g} and steps of at most {:.2g}",
                          trials_.reference.method, trials_.reference.tolerance,
                          trials_.reference.dt);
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
  /// Roughly, in steps. Setting a run up counts as 1e5 of them, and an adaptive one as four.
  [[nodiscard]] double cost_of(const Trial& trial) const {
    return 1e5 + paths_ * std::max(trials_.times.back() / trial.dt, 100.0) *
                     (trial.tolerance > 0 ? 4 : 1);
  }

  [[nodiscard]] double cost_of_all() const {
    std::vector<Trial> all = trials_.fixed.trials();
    std::ranges::copy(trials_.adaptive.trials(), std::back_inserter(all));
    double cost = cost_of(trials_.own) + cost_of(trials_.reference) +
                  (setup_.is_noisy() ? 0 : cost_of(trials_.check));
    for (const Trial& trial : all) {
      cost += cost_of(trial);
    }
    return cost;
  }

  /// By cell.
  [[nodiscard]] std::vector<Course> run(Batch& batch, const Trial& trial,
                                        bool is_reference = false) const {
    std::vector<Course> courses = run_trial(setup_, trial, trials_.times, is_reference);
    const Extent whole = extent();
    batch.count_on_host(whole.paths * whole.duration * cost_of(trial) / cost_of_all());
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
        setup_.is_noisy() ? std::vector<Course>() : run(batch, trials_.check, true);
    // Rounding stays well below the usual accuracy on a range of this share of a variable's size.
    const double least_range = setup_.is_single() ? 1e-3 : 1e-8;
    std::vector<Reference> references;
    for (std::int64_t cell = 0; cell < setup_.grid.cells(); ++cell) {
      Reference& reference = references.emplace_back(
          std::move(best[cell]), pushes_in(setup_, cell, trials_.times.back()), least_range);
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

  /// By cell.
  [[nodiscard]] std::vector<Distance>
  judge_own_run(Batch& batch, const std::vector<Reference>& references, Cells& cells) const {
    std::vector<Distance> distances;
    for (std::size_t cell = 0; const Course& course : run(batch, trials_.own)) {
      const Reference& reference = references[cell++];
      const Distance own = distances.emplace_back(distance(reference, course));
      cells[datasets_.verdict].push_back(static_cast<int>(verdict_on(reference, own)));
      cells[datasets_.own_error].push_back(own.largest.size);
      std::size_t within = own.samples_within;
      while (within > 1 && !course.is_skipped.empty() && course.is_skipped[within - 1]) {
        --within;
      }
      cells[datasets_.accurate_until].push_back(time_after(within));
      if (setup_.is_noisy()) {
        cells[datasets_.own_sampling_error].push_back(own.largest.noise);
        cells[datasets_.own_error_bound].push_back(bound(reference, own));
      }
    }
    return distances;
  }

  /// Whether a method's two finest runs can speak against the reference: their steps differ by a
  /// half or more, they are no coarser than its own, and rounding does not stall them both.
  [[nodiscard]] bool can_dispute(const Ladder& ladder) const {
    const std::vector<double>& steps = ladder.rungs;
    return datasets_.disputed && !ladder.is_adaptive && !setup_.is_single() && steps.size() > 1 &&
           steps[steps.size() - 2] >= 1.5 * steps.back() && steps.back() <= trials_.reference.dt;
  }

  /// By cell, and then by method and rung.
  [[nodiscard]] std::vector<std::vector<Distance>> climb(Batch& batch, const Ladder& ladder,
                                                         const std::vector<Reference>& references,
                                                         Cells& cells) const {
    const std::vector<Trial> trials = ladder.trials();
    std::vector<std::vector<Distance>> distances(references.size());
    std::vector<Course> coarser;
    for (std::size_t k = 0; k < trials.size(); ++k) {
      std::vector<Course> courses = run(batch, trials[k]);
      const bool checks = can_dispute(ladder) && (k + 1) % ladder.rungs.size() == 0;
      for (std::size_t cell = 0; const Course& course : courses) {
        distances[cell].push_back(distance(references[cell], course));
        if (checks && references[cell].is_disputed_by(coarser[cell], course, trials_.accuracy)) {
          cells[datasets_.disputed][cell] = 1;
          cells[datasets_.verdict][cell] = static_cast<int>(Verdict::unknown);
        }
        if (datasets_.state && !ladder.is_adaptive) {
          std::vector<double>& states = cells[datasets_.state];
          states.resize(references.size() * trials.size() * course.state.size());
          std::ranges::copy(course.state,
                            &states[(cell * trials.size() + k) * course.state.size()]);
        }
        ++cell;
      }
      coarser = std::move(courses);
    }
    return distances;
  }

  /// All runs of one method in one cell, with the study's own if it is of that method.
  [[nodiscard]] Rungs rungs_of(const Ladder& ladder, std::size_t method,
                               std::span<const Distance> distances, const Distance& own) const {
    Rungs rungs;
    for (std::size_t k = 0; k < distances.size(); ++k) {
      rungs[ladder.rungs[k]] = distances[k];
    }
    if (ladder.methods[method] == trials_.own.method &&
        (!ladder.is_adaptive || std::isinf(trials_.own.dt))) {
      rungs[ladder.is_adaptive ? trials_.own.tolerance : trials_.own.dt] = own;
    }
    return rungs;
  }

  /// With noise, a run passes unless its error is significantly above the accuracy.
  [[nodiscard]] bool passes(const Reference& reference, const Distance& distance) const {
    return setup_.is_noisy()
               ? reference.samples() > 1 && !distance.largest.may_exceed(trials_.accuracy)
               : bound(reference, distance) <= trials_.accuracy;
  }

  /// The coarsest rung that passes, as do all finer ones; or NaN. In single precision the finest
  /// may fail by rounding.
  [[nodiscard]] double sufficient_rung(const Reference& reference, const Rungs& rungs) const {
    double found = NAN;
    for (const auto& [rung, distance] : rungs) {
      if (passes(reference, distance)) {
        found = rung;
      } else if (!std::isnan(found) || !setup_.is_single()) {
        break;
      }
    }
    return found;
  }

  /// Rounding errors add up like a random walk.
  [[nodiscard]] double rounding_at(const Reference& reference, double step) const {
    return (setup_.is_single() ? 0x1p-24 : 0x1p-53) * std::sqrt(trials_.times.back() / step) *
           reference.magnification();
  }

  /// Of one method in one cell.
  void add_fixed_steps(const Reference& reference, std::span<const Distance> distances,
                       const Rungs& rungs, Cells& cells) const {
    const std::vector<double>& steps = trials_.fixed.rungs;
    std::vector<double> errors;
    std::vector<double> floors;
    for (std::size_t k = 0; const Distance& distance : distances) {
      errors.push_back(distance.largest.size);
      floors.push_back(10 *
                       std::max(rounding_at(reference, steps[k++]),
                                setup_.is_noisy() ? distance.largest.noise : reference.floor()));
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
    add_sufficient_step(reference, rungs, fit, cells);
  }

  void add_sufficient_step(const Reference& reference, const Rungs& rungs, const Fit& fit,
                           Cells& cells) const {
    const std::vector<double>& steps = trials_.fixed.rungs;
    const auto bound_at = [&](double step) {
      return !std::isnan(step) && rungs.contains(step) ? bound(reference, rungs.at(step)) : NAN;
    };
    double step = sufficient_rung(reference, rungs);
    if (fit.end > 0 && !(bound_at(step) <= trials_.accuracy) &&
        (setup_.is_noisy() || fit.end == steps.size())) {
      // The power law goes on to half the accuracy, where no run can be seen to give it. A step
      // that was tried and failed overrules it.
      const double last = steps[fit.end - 1];
      const double guess = first_digit_of(
          last * kernel::pow(trials_.accuracy / 2 / rungs.at(last).largest.size, 1 / fit.order));
      if (guess < std::min(last, std::isnan(step) ? rungs.begin()->first : step) &&
          10 * rounding_at(reference, guess) < trials_.accuracy) {
        step = guess;
      }
    }
    cells[datasets_.sufficient_step].push_back(step);
    if (setup_.is_noisy()) {
      cells[datasets_.sufficient_step_bound].push_back(bound_at(step));
    }
  }

  [[nodiscard]] Cells compute(Batch& batch, Span /*units*/) const {
    Cells cells;
    const std::vector<Reference> references = find_references(batch, cells);
    const std::vector<Distance> own = judge_own_run(batch, references, cells);
    if (datasets_.disputed) {
      cells[datasets_.disputed].assign(references.size(), 0);
    }
    for (const Ladder* ladder : {&trials_.fixed, &trials_.adaptive}) {
      const std::size_t rungs = ladder->rungs.size();
      for (std::size_t cell = 0; const auto& all : climb(batch, *ladder, references, cells)) {
        const Reference& reference = references[cell];
        for (std::size_t first = 0; first < all.size(); first += rungs) {
          const auto distances = std::span(all).subspan(first, rungs);
          const Rungs tried = rungs_of(*ladder, first / rungs, distances, own[cell]);
          if (!ladder->is_adaptive) {
            add_fixed_steps(reference, distances, tried, cells);
            continue;
          }
          for (const Distance& distance : distances) {
            cells[datasets_.adaptive_error].push_back(distance.largest.size);
          }
          cells[datasets_.sufficient_tolerance].push_back(sufficient_rung(reference, tried));
        }
        ++cell;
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
