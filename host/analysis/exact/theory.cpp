#include "host/analysis/exact/theory.hpp"

#include "host/analysis/commands.hpp"
#include "host/analysis/exact/problem.hpp"
#include "host/exact/chain/survival.hpp"
#include "host/exact/stationary.hpp"
#include "host/study/record.hpp"

namespace shoal {
namespace {

using Densities = std::optional<std::vector<double>>;

struct DiffusionTheory {
  const Grid& grid;
  exact::Equation equation;

  [[nodiscard]] exact::Curves curves(std::int64_t cell, const std::vector<double>& times) const {
    return exact::curves_of(problem_of(equation, grid, cell), times);
  }
  [[nodiscard]] exact::Moments moments(std::int64_t cell) const {
    return exact::moments_of(problem_of(equation, grid, cell));
  }
  [[nodiscard]] Densities stationary(std::int64_t cell, std::vector<double> states) const {
    exact::Diffusion diffusion = diffusion_of(equation, grid, cell);
    diffusion.ends_at_thresholds = false;
    const exact::Problem problem(diffusion);
    const exact::Stationary stationary(problem);
    for (double& value : states) {
      value = stationary.density(value);
    }
    return stationary.exists() ? std::optional(states) : std::nullopt;
  }
};

struct ChainTheory {
  const Grid& grid;
  exact::Reactions reactions;

  [[nodiscard]] exact::Chain chain_in(std::int64_t cell) const {
    exact::Chain chain = chain_of(reactions, grid, cell);
    chain.check_start();
    if (chain.condition_at(chain.start) >= 0) {
      throw exact::Unsolvable("the start meets a condition.");
    }
    return chain;
  }
  [[nodiscard]] exact::Curves curves(std::int64_t cell, const std::vector<double>& times) const {
    const exact::Chain chain = chain_in(cell);
    const exact::ChainPassage passage(chain, times.back());
    return curves_of(chain, passage, exact::QuasiStationary(passage.truncated()), times);
  }
  [[nodiscard]] exact::Moments moments(std::int64_t cell) const {
    return exact::ChainPassage(chain_in(cell), 0).moments();
  }
  [[nodiscard]] Densities stationary(std::int64_t cell, std::vector<double> states) const {
    constexpr int most_for_picture = 200'000;
    const exact::Distribution law = exact::LongRun(chain_in(cell), most_for_picture).stationary;
    for (double& value : states) {
      value = law.at(std::round(value));
    }
    return law.exists() ? std::optional(states) : std::nullopt;
  }
};

/// `solve` gets the theory of the paths that the result has: those of jumps, or of a diffusion.
template <class T, class Solve>
std::optional<T> with_theory(const ResultFile& result, Solve solve) {
  try {
    const Setup setup = Record::of(result).setup(all_commands());
    const Model& model = setup.model;
    if (!setup.is_noisy() || model.has_delays() ||
        (!model.conditions.empty() && result.number("transient") > 0)) {
      return std::nullopt;
    }
    if (model.jumps) {
      return solve(ChainTheory{setup.grid, exact::Reactions(model)});
    }
    return solve(DiffusionTheory{setup.grid, exact::Equation(model)});
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const exact::Unsolvable&) {
    return std::nullopt;
  }
}

} // namespace

std::optional<ExactPassage> exact_passage(const ResultFile& result, std::int64_t cell,
                                          const std::vector<double>& times) {
  return with_theory<ExactPassage>(result, [&](const auto& theory) {
    exact::Curves curves = theory.curves(cell, times);
    return ExactPassage{std::move(curves.survival), std::move(curves.density)};
  });
}

std::optional<ExactMoments> exact_moments(const ResultFile& result,
                                          const std::vector<std::int64_t>& cells) {
  return with_theory<ExactMoments>(result, [&](const auto& theory) {
    ExactMoments all;
    for (const std::int64_t cell : cells) {
      const exact::Moments moments = theory.moments(cell);
      all.means.push_back(std::exp(moments.mean));
      all.deviations.push_back(std::exp(moments.deviation));
    }
    return all;
  });
}

std::optional<std::vector<double>>
exact_stationary_density(const ResultFile& result, std::int64_t cell, std::vector<double> states) {
  return with_theory<std::vector<double>>(
      result, [&](const auto& theory) { return theory.stationary(cell, states); });
}

} // namespace shoal
