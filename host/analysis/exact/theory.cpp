#include "host/analysis/exact/theory.hpp"

#include "host/analysis/commands.hpp"
#include "host/analysis/exact/problem.hpp"
#include "host/exact/stationary.hpp"
#include "host/study/record.hpp"

namespace shoal {
namespace {

/// `solve` gets a function from a cell to its problem.
template <class T, class Solve>
std::optional<T> with_theory(const ResultFile& result, Solve solve) {
  try {
    const Setup setup = Record::of(result).setup(all_commands());
    if (!setup.is_noisy() || (!setup.model.conditions.empty() && result.number("transient") > 0)) {
      return std::nullopt;
    }
    const exact::Equation equation(setup.model);
    return solve([&](std::int64_t cell) { return problem_of(equation, setup.grid, cell); });
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const exact::Unsolvable&) {
    return std::nullopt;
  }
}

} // namespace

std::optional<ExactPassage> exact_passage(const ResultFile& result, std::int64_t cell,
                                          const std::vector<double>& times) {
  return with_theory<ExactPassage>(result, [&](const auto& problem_at) {
    exact::Curves curves = exact::curves_of(problem_at(cell), times);
    return ExactPassage{std::move(curves.survival), std::move(curves.density)};
  });
}

std::optional<ExactMoments> exact_moments(const ResultFile& result,
                                          const std::vector<std::int64_t>& cells) {
  return with_theory<ExactMoments>(result, [&](const auto& problem_at) {
    ExactMoments all;
    for (const std::int64_t cell : cells) {
      const exact::Moments moments = exact::moments_of(problem_at(cell));
      all.means.push_back(std::exp(moments.mean));
      all.deviations.push_back(std::exp(moments.deviation));
    }
    return all;
  });
}

std::optional<std::vector<double>>
exact_stationary_density(const ResultFile& result, std::int64_t cell, std::vector<double> states) {
  return with_theory<std::vector<double>>(result, [&](const auto& problem_at) {
    const exact::Problem problem = problem_at(cell);
    const exact::Stationary stationary(problem);
    for (double& value : states) {
      value = stationary.density(value);
    }
    return stationary.exists() ? std::optional(states) : std::nullopt;
  });
}

} // namespace shoal
