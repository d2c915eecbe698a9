#pragma once

#include "host/exact/chain/chain.hpp"
#include "host/exact/passage.hpp"
#include "host/run/grid.hpp"

namespace shoal {

/// Beside a chain the diffusion is only an extra, and gets this many trials of panels.
inline constexpr int trials_beside_chain = 20'000;

/// The diffusion in one cell.
exact::Diffusion diffusion_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell);
/// The same with its sides and its mesh. Throws exact::Unsolvable.
exact::Problem problem_of(const exact::Equation& equation, const Grid& grid, std::int64_t cell);

/// The chain of whole individuals in one cell.
exact::Chain chain_of(const exact::Reactions& reactions, const Grid& grid, std::int64_t cell);

/// That each condition comes first.
std::vector<double> probabilities_of(const exact::Problem& problem);

/// The first condition that holds at the start. A diffusion crosses a threshold that it starts on
/// at once, so a strict inequality counts there too.
std::optional<int> condition_met(const exact::Diffusion& diffusion);
/// The lower and the upper threshold, or NaN. For a start that meets a condition, they are those of
/// the nearest states that meet none.
std::array<double, 2> thresholds_of(exact::Diffusion diffusion);

} // namespace shoal
