// Exact curves for the pictures of simulations. Each gives nothing where the theory does not apply.
#pragma once

#include "host/analysis/view.hpp"
#include "host/exact/passage.hpp"

namespace shoal {

/// Throws exact::Unsolvable.
exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell);

struct ExactPassage {
  plot::Series survival;
  plot::Series density;
};

std::optional<ExactPassage> exact_passage(const View& view, const std::vector<double>& times);
/// The mean and the deviation along the one axis shown.
std::optional<std::pair<plot::Series, plot::Series>> exact_moments(const View& view);
std::optional<plot::Series> exact_stationary_density(const View& view,
                                                     const std::vector<double>& states);

} // namespace shoal
