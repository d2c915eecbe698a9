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

std::array<double, 2> bounds_in(const Variable& variable, CellValues& values) {
  return {variable.lower != no_node ? values(variable.lower)[0] : -INFINITY,
          variable.upper != no_node ? values(variable.upper)[0] : INFINITY};
}

} // namespace

exact::Diffusion diffusion_of(const exact::Equation& equation, const Grid& grid,
                              std::int64_t cell) {
  const Model& model = equation.model;
  CellValues values(model, grid, {cell});
  return {equation, std::make_shared<exact::Terms>(equation.graph, values.first_parameters()),
          values.start(0)[0], bounds_in(model.variables[0], values),
          !model.source.bounds.empty() && !model.source.bounds[0].absorbs};
}

exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell) {
  return exact::Problem(diffusion_of(equation, grid, cell));
}

exact::Chain chain_of(const exact::Reactions& reactions, const Grid& grid, std::int64_t cell) {
  const Model& model = reactions.model;
  CellValues values(model, grid, {cell});
  const auto [lower, upper] = bounds_in(model.variables[0], values);
  const std::array bounds{exact::snapped(lower), exact::snapped(upper)};
  return {reactions, std::make_shared<exact::Terms>(reactions.graph, values.first_parameters()),
          std::min(std::max(exact::snapped(values.start(0)[0]), bounds[0]), bounds[1]), bounds,
          model.variables[0].absorbs};
}

std::vector<double> probabilities_of(const exact::Problem& problem) {
  std::vector<double> all(problem.diffusion.equation.events.size());
  for (int which = 0; const double chance : exact::chances_of(problem)) {
    if (const int condition = problem.sides[which++].condition; condition >= 0) {
      all[condition] += chance;
    }
  }
  return all;
}

std::optional<int> condition_met(const exact::Diffusion& diffusion) {
  return condition_met_at(diffusion, diffusion.start);
}

std::array<double, 2> thresholds_of(exact::Diffusion diffusion) {
  diffusion.start = condition_met(diffusion) ? free_state(diffusion) : diffusion.start;
  try {
    const exact::Diffusion inside = exact::off_boundary(diffusion);
    return {exact::Side(inside, 0).threshold, exact::Side(inside, 1).threshold};
  } catch (const exact::Unsolvable&) {
    return {NAN, NAN};
  }
}

} // namespace shoal
