#include "host/analysis/exact/problem.hpp"

#include <algorithm>

namespace shoal {
namespace {

std::optional<int> condition_met_at(const exact::Diffusion& diffusion, double x) {
  for (int c = 0; c < std::ssize(diffusion.equation.events); ++c) {
    if (diffusion.event(c, {x})[0] <= 0) {
      return c;
    }
  }
  return std::nullopt;
}

/// A state near the start that meets no condition, or NaN.
double free_state(const exact::Diffusion& diffusion) {
  for (double share = 1e-3; share < 1e12; share *= 1.2) {
    for (const int direction : {1, -1}) {
      const double x = diffusion.start + direction * share * diffusion.unit();
      if (x > diffusion.bounds[0] && x < diffusion.bounds[1] && !condition_met_at(diffusion, x)) {
        return x;
      }
    }
  }
  return NAN;
}

} // namespace

exact::Diffusion diffusion_of(const exact::Equation& equation, const Grid& grid,
                              std::int64_t cell) {
  const Model& model = equation.model;
  const Variable& variable = model.variables[0];
  CellValues values(model, grid, {cell});
  return {equation,
          std::make_shared<exact::Terms>(equation.graph, values.first_parameters()),
          values.start(0)[0],
          {variable.lower != no_node ? values(variable.lower)[0] : -INFINITY,
           variable.upper != no_node ? values(variable.upper)[0] : INFINITY},
          !model.source.bounds.empty() && !model.source.bounds[0].absorbs};
}

exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell) {
  return exact::Problem(diffusion_of(equation, grid, cell));
}

std::optional<int> condition_met(const exact::Diffusion& diffusion) {
  return condition_met_at(diffusion, diffusion.start);
}

std::array<double, 2> thresholds_of(exact::Diffusion diffusion) {
  diffusion.start = condition_met(diffusion) ? free_state(diffusion) : diffusion.start;
  try {
    return {exact::Side(diffusion, 0).threshold, exact::Side(diffusion, 1).threshold};
  } catch (const exact::Unsolvable&) {
    return {NAN, NAN};
  }
}

} // namespace shoal
