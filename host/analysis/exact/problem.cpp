#include "host/analysis/exact/problem.hpp"

namespace shoal {

exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell) {
  const Model& model = equation.model;
  const Variable& variable = model.variables[0];
  CellValues values(model, grid, {cell});
  exact::Diffusion diffusion{
      equation,
      std::make_shared<exact::Terms>(equation.graph, values.first_parameters()),
      values.start(0)[0],
      {variable.lower != no_node ? values(variable.lower)[0] : -INFINITY,
       variable.upper != no_node ? values(variable.upper)[0] : INFINITY},
      !model.source.bounds.empty() && !model.source.bounds[0].absorbs};
  return exact::Problem(std::move(diffusion));
}

} // namespace shoal
