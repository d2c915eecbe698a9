#include "host/analysis/exact/problem.hpp"
#include "host/analysis/exact/solver.hpp"
#include "host/base/append.hpp"
#include "host/exact/stationary.hpp"

namespace shoal {
namespace {

void add_densities(const exact::Problem& problem, const Wanted& wanted, Cells& cell) {
  const ExactDatasets& ids = wanted.ids;
  for (const exact::Side& side : problem.sides) {
    cell[ids.boundary].push_back(side.boundary);
    cell[ids.attracting].push_back(side.attracts ? 1 : 0);
    cell[ids.attainable].push_back(side.is_attainable ? 1 : 0);
  }
  const exact::Stationary stationary(problem);
  cell[ids.stationary_mean] = {stationary.mean};
  cell[ids.stationary_mode] = {stationary.mode};
  for (std::int64_t k = 0; k < wanted.points; ++k) {
    // A long tail above zero would leave few points for the body.
    const double share = static_cast<double>(k) / static_cast<double>(wanted.points - 1);
    const bool is_skewed =
        stationary.range[0] > 0 && stationary.range[1] > 100 * stationary.range[0];
    const double x = stationary.range[0] + (stationary.range[1] - stationary.range[0]) *
                                               (is_skewed ? share * share * share : share);
    cell[ids.state].push_back(x);
    cell[ids.log_scale_density].push_back(problem.mesh.interpolate(problem.mesh.scale, x));
    cell[ids.log_speed_density].push_back(problem.mesh.interpolate(problem.mesh.speed, x));
    cell[ids.stationary_density].push_back(stationary.density(x));
  }
}

/// The same where they are only an extra: a start on a boundary, for one, has none.
void add_free_densities(exact::Diffusion diffusion, const Wanted& wanted, Cells& cell) {
  diffusion.has_thresholds = false;
  try {
    add_densities(exact::Problem(diffusion), wanted, cell);
  } catch (const exact::Unsolvable&) { // They keep their fill values.
  }
}

/// The densities beyond the thresholds are an extra, which the model need not have.
exact::Problem widest_problem(exact::Diffusion diffusion) {
  try {
    diffusion.ends_at_thresholds = false;
    return exact::Problem(diffusion);
  } catch (const exact::Unsolvable&) {
    diffusion.ends_at_thresholds = true;
    return exact::Problem(diffusion);
  }
}

class DiffusionSolver : public CellSolver {
public:
  DiffusionSolver(const Setup& setup, const ErrorSettings& errors)
      : setup_(setup), errors_(errors), equation_(setup.model) {
    errors.check(setup, equation_);
  }

  [[nodiscard]] exact::Moments time_scale(std::int64_t number) const override {
    const exact::Diffusion diffusion = diffusion_of(equation_, setup_.grid, number);
    return condition_met(diffusion) ? exact::Moments() : moments_of(exact::Problem(diffusion));
  }

  void solve(std::int64_t number, const Wanted& wanted, Cells& cell) const override {
    const ExactDatasets& ids = wanted.ids;
    const exact::Diffusion diffusion = diffusion_of(equation_, setup_.grid, number);
    if (const std::optional<int> met = condition_met(diffusion)) {
      put_arrival(cell, wanted, *met, equation_.events.size());
      append(cell[ids.threshold], thresholds_of(diffusion));
      for (std::size_t k = 0; k < errors_.count(); ++k) {
        put_moments(cell, {-INFINITY, -INFINITY}, ids.lower);
        put_moments(cell, {-INFINITY, -INFINITY}, ids.upper);
      }
      add_free_densities(diffusion, wanted, cell);
      return;
    }
    const exact::Problem problem = widest_problem(diffusion);
    if (std::ranges::any_of(problem.sides, &exact::Side::is_altered)) {
      add_free_densities(diffusion, wanted, cell);
    } else if (!problem.diffusion.ends_at_thresholds) {
      add_densities(problem, wanted, cell);
    }
    if (equation_.events.empty()) {
      return;
    }
    put_moments(cell, exact::moments_of(problem), ids.time, ids.log10_time);
    cell[ids.probability] = probabilities_of(problem);
    cell[ids.threshold] = {problem.sides[0].threshold, problem.sides[1].threshold};
    for (const exact::Tilt& errors : errors_.in_cell(setup_, number)) {
      const auto bounds = exact::bounds_of(problem, errors);
      put_moments(cell, bounds[0], ids.lower);
      put_moments(cell, bounds[1], ids.upper);
    }
    if (!wanted.times.empty()) {
      put_curves(cell, ids, exact::curves_of(problem, wanted.times));
    }
  }

private:
  const Setup& setup_;
  const ErrorSettings& errors_;
  exact::Equation equation_;
};

} // namespace

std::unique_ptr<CellSolver> diffusion_solver(const Setup& setup, const ErrorSettings& errors) {
  return std::make_unique<DiffusionSolver>(setup, errors);
}

} // namespace shoal
