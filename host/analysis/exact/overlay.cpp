#include "host/analysis/exact/overlay.hpp"

#include "host/analysis/record.hpp"
#include "host/exact/stationary.hpp"

#include <algorithm>

namespace shoal {
namespace {

plot::Series dashed(std::vector<double> x, std::vector<double> y,
                    const std::string& label = "exact") {
  return {plot::Series::dashes, std::move(x), std::move(y), {}, plot::black, label, 0.9};
}

/// `draw` gets a function from the indices of the axes shown to the problem there.
template <class T, class Draw>
std::optional<T> with_theory(const View& view, Draw draw) {
  try {
    const Setup setup = Record::of(view.result()).setup();
    if (!setup.is_noisy() ||
        (!setup.model.conditions.empty() && view.result().number("transient") > 0)) {
      return std::nullopt;
    }
    const exact::Equation equation(setup.model);
    return draw([&](const std::vector<std::int64_t>& shown) {
      return problem_of(equation, setup.grid, view.cell(shown));
    });
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const exact::Unsolvable&) {
    return std::nullopt;
  }
}

} // namespace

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

std::optional<ExactPassage> exact_passage(const View& view, const std::vector<double>& times) {
  return with_theory<ExactPassage>(view, [&](const auto& problem_at) {
    exact::Curves curves = exact::curves_of(problem_at({}), times);
    return ExactPassage{dashed(times, std::move(curves.survival)),
                        dashed(times, std::move(curves.density))};
  });
}

std::optional<std::pair<plot::Series, plot::Series>> exact_moments(const View& view) {
  if (view.rank() != 1) {
    return std::nullopt;
  }
  return with_theory<std::pair<plot::Series, plot::Series>>(view, [&](const auto& problem_at) {
    const std::vector<double> cells = view.coordinates(view.axes()[0]);
    std::pair curves{dashed({}, {}), dashed({}, {})};
    for (std::int64_t k = 0; k < std::ssize(cells); k += std::ssize(cells) / 200 + 1) {
      const exact::Moments moments = exact::moments_of(problem_at({k}));
      curves.first.x.push_back(cells[k]);
      curves.first.y.push_back(std::exp(moments.mean));
      curves.second.y.push_back(std::exp(moments.deviation));
    }
    curves.second.x = curves.first.x;
    return curves;
  });
}

std::optional<plot::Series> exact_stationary_density(const View& view,
                                                     const std::vector<double>& states) {
  return with_theory<plot::Series>(view, [&](const auto& problem_at) {
    const exact::Problem problem = problem_at({});
    const exact::Stationary stationary(problem);
    plot::Series curve = dashed(states, states, "stationary");
    std::ranges::transform(states, curve.y.begin(),
                           [&](double x) { return stationary.density(x); });
    return stationary.exists() ? std::optional(curve) : std::nullopt;
  });
}

} // namespace shoal
