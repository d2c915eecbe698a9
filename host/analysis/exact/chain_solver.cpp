#include "host/analysis/exact/problem.hpp"
#include "host/analysis/exact/solver.hpp"
#include "host/base/interval.hpp"
#include "host/exact/chain/survival.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace shoal {
namespace {

/// Evenly spaced states that cover the distributions: every state, if there are points enough.
std::vector<double> whole_states(std::span<const exact::Distribution* const> distributions,
                                 double start, std::int64_t points) {
  Interval all;
  Interval body;
  std::int64_t lattice = 0;
  for (const exact::Distribution* distribution : distributions) {
    const double least = (points > 100 ? 1e-12 : 1e-4) * distribution->at(distribution->mode);
    for (const auto& [state, share] : distribution->shares) {
      lattice = std::gcd(lattice, static_cast<std::int64_t>(state - distribution->mode));
      all.add(state);
      body.add(share > least ? state : NAN);
    }
  }
  const auto gaps = static_cast<double>(points - 1);
  const auto unit = static_cast<double>(std::max<std::int64_t>(lattice, 1));
  const Interval range = all.high - all.low <= gaps * unit ? all : body;
  const double step =
      range.empty() ? 1 : unit * std::max(std::ceil((range.high - range.low) / unit / gaps), 1.0);
  std::vector<double> states(points);
  for (std::int64_t k = 0; k < points; ++k) {
    states[k] = (range.empty() ? start : range.low) + step * static_cast<double>(k);
  }
  return states;
}

void add_distributions(const exact::Chain& chain, const std::optional<exact::LongRun>& free,
                       const std::optional<exact::QuasiStationary>& late, const Wanted& wanted,
                       Cells& cell) {
  const ExactDatasets& ids = wanted.ids;
  const exact::Distribution none;
  const exact::Distribution& stationary = free ? free->stationary : none;
  const exact::Distribution& lasting = late ? late->distribution : none;
  for (const double state :
       whole_states(std::array{&stationary, &lasting}, chain.start, wanted.points)) {
    cell[ids.state].push_back(state);
    cell[ids.stationary_density].push_back(stationary.at(state));
    cell[ids.quasi_stationary_density].push_back(lasting.at(state));
  }
  cell[ids.stationary_mean] = {stationary.mean};
  cell[ids.stationary_mode] = {stationary.mode};
  cell[ids.quasi_stationary_mean] = {lasting.mean};
  cell[ids.quasi_stationary_mode] = {lasting.mode};
  if (late) {
    cell[ids.decay_rate] = {kernel::exp(late->log_rate)};
    cell[ids.log10_decay_rate] = {late->log_rate * std::numbers::log10e};
  }
  for (std::size_t side = 0; side < 2 && free; ++side) {
    cell[ids.boundary].push_back(free->ends[side].state);
    cell[ids.attracting].push_back(free->ends[side].attracts ? 1 : 0);
    cell[ids.attainable].push_back(free->ends[side].is_attainable ? 1 : 0);
  }
}

/// The chain beyond its thresholds is an extra, which may have faults there or be too large.
std::optional<exact::LongRun> without_thresholds(exact::Chain chain, int states) {
  chain.has_thresholds = false;
  try {
    return exact::LongRun(chain, std::clamp(2 * states, 50'000, exact::most_states));
  } catch (const exact::Unsolvable&) {
    return std::nullopt;
  }
}

class ChainSolver : public CellSolver {
public:
  explicit ChainSolver(const Setup& setup)
      : grid_(setup.grid), reactions_(setup.model), equation_(setup.model, true) {}

  [[nodiscard]] exact::Moments time_scale(std::int64_t number) const override {
    const exact::Chain chain = chain_of(reactions_, grid_, number);
    chain.check_start();
    if (chain.conditions() == 0) {
      const exact::LongRun checked(chain, exact::most_states);
    }
    return chain.conditions() == 0 || chain.condition_at(chain.start) >= 0
               ? exact::Moments()
               : exact::ChainPassage(chain, 0).moments_on_arrival();
  }

  void solve(std::int64_t number, const Wanted& wanted, Cells& cell) const override {
    const ExactDatasets& ids = wanted.ids;
    const exact::Chain chain = chain_of(reactions_, grid_, number);
    chain.check_start();
    std::optional<exact::QuasiStationary> late;
    if (chain.conditions() == 0) {
      const std::optional free = exact::LongRun(chain, exact::most_states);
      if (!free->stationary.exists()) {
        late.emplace(free->solved.chain);
      }
      cell[ids.truncation_error] = {std::ranges::max(free->solved.errors)};
      add_distributions(chain, free, late, wanted, cell);
      return;
    }
    int states = 0;
    if (const int met = chain.condition_at(chain.start); met >= 0) {
      put_arrival(cell, wanted, met, chain.conditions());
      cell[ids.truncation_error] = {0};
    } else {
      const exact::ChainPassage passage(chain, wanted.times.empty() ? 0 : wanted.times.back());
      states = passage.truncated().network().size();
      late.emplace(passage.truncated());
      put_moments(cell, passage.moments(), ids.time, ids.log10_time);
      cell[ids.probability] = passage.probabilities();
      cell[ids.truncation_error] = {passage.error()};
      if (!wanted.times.empty()) {
        put_curves(cell, ids, curves_of(chain, passage, *late, wanted.times));
      }
    }
    cell[ids.threshold] = {chain.threshold(0), chain.threshold(1)};
    add_distributions(chain, without_thresholds(chain, states), late, wanted, cell);
    add_diffusion(number, ids, cell);
  }

private:
  void add_diffusion(std::int64_t number, const ExactDatasets& ids, Cells& cell) const {
    exact::Diffusion diffusion = diffusion_of(equation_, grid_, number);
    diffusion.most_trials = trials_beside_chain;
    try {
      if (const std::optional<int> met = condition_met(diffusion)) {
        put_moments(cell, {-INFINITY, -INFINITY}, ids.diffusion_time, ids.log10_diffusion_time);
        cell[ids.diffusion_probability].resize(equation_.events.size());
        cell[ids.diffusion_probability][*met] = 1;
        return;
      }
      const exact::Problem problem(diffusion);
      put_moments(cell, exact::moments_of(problem), ids.diffusion_time, ids.log10_diffusion_time);
      cell[ids.diffusion_probability] = probabilities_of(problem);
    } catch (const exact::Unsolvable&) { // The chain's answer stands alone.
    }
  }

  const Grid& grid_;
  exact::Reactions reactions_;
  exact::Equation equation_;
};

} // namespace

std::unique_ptr<CellSolver> chain_solver(const Setup& setup) {
  return std::make_unique<ChainSolver>(setup);
}

bool counts_few_individuals(const Setup& setup) {
  constexpr double few = 10;
  std::optional<exact::Reactions> reactions;
  try {
    reactions.emplace(setup.model);
  } catch (const InputError&) {
    return false;
  }
  return std::ranges::any_of(setup.spread_cells(16), [&](std::int64_t cell) {
    exact::Chain chain = chain_of(*reactions, setup.grid, cell);
    chain.start = std::rint(chain.start);
    const auto is_whole = [](const exact::Jump& jump) {
      return jump.target == std::floor(jump.target);
    };
    return std::isfinite(chain.start) &&
           std::ranges::all_of(chain.at({chain.start}).jumps, is_whole) &&
           (std::abs(chain.threshold(0)) <= few || std::abs(chain.threshold(1)) <= few);
  });
}

} // namespace shoal
