#include "host/exact/chain/distributions.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace shoal::exact {
namespace {

/// Scales the weights to a sum of 1, and returns the sum that they had.
Wide normalize(Weights& weights) {
  const Wide total = std::accumulate(weights.begin(), weights.end(), Wide());
  const Wide factor = total.is_zero() ? total : 1 / total;
  std::ranges::for_each(weights, [&](Wide& weight) { weight = weight * factor; });
  return total;
}

Distribution distribution_of(const Network& network, const Weights& weights) {
  Distribution found{.mean = 0};
  for (int k = 0; k < network.size(); ++k) {
    if (const double share = weights[k].value(); share > 0) {
      found.shares.emplace_back(network.states[k], share);
      found.mean += network.states[k] * share;
    }
  }
  std::ranges::stable_sort(found.shares);
  found.mode =
      std::ranges::max_element(found.shares, {}, &std::pair<double, double>::second)->first;
  return found;
}

/// Within each class that traps paths, this is its stationary distribution. Elsewhere it is zero.
Weights in_traps(const Elimination& solver) {
  Weights weights(solver.network.size());
  std::ranges::for_each(solver.traps, [&](int trap) { weights[trap] = 1; });
  return solver.traps.empty() ? weights : solver.occupation(std::move(weights));
}

Distribution stationary_in(const Truncated& chain) {
  const std::vector<int>& traps = chain.solver.traps;
  if (traps.size() != 1 || chain.network().links[traps[0]].empty() ||
      !chain.on_both_sides(&Fate::has_mean)) {
    return {};
  }
  Weights weights = in_traps(chain.solver);
  normalize(weights);
  return distribution_of(chain.network(), weights);
}

/// The logarithms of the greatest probability, and of the mean distance above and below the start.
std::vector<double> stationary_values(const Truncated& chain) {
  const Distribution found = stationary_in(chain);
  std::vector<double> values{found.exists() ? found.at(found.mode) : 1, 1, 1};
  for (const auto& [state, share] : found.shares) {
    const double distance = state - chain.network().states.back();
    const int side = distance > 0 ? 1 : 0;
    values[1 + side] += chain.beyond[side].fate.has_mean_state ? share * std::abs(distance) : 0;
  }
  std::ranges::for_each(values, [](double& value) { value = kernel::log(value); });
  return values;
}

/// How much a cut shapes the slowest mode: the share of the outer states in the product of its left
/// and right eigenvectors, which is where paths that last for ever spend their time.
double share_near_cut(const Truncated& chain, const Weights& left, const Weights& trapped,
                      std::size_t rounds) {
  const Network& network = chain.network();
  if (!network.is_cut(0) && !network.is_cut(1)) {
    return 0;
  }
  Weights right(network.size(), 1);
  for (std::size_t round = 0; round < rounds; ++round) {
    for (int k = 0; k < network.size(); ++k) {
      right[k] = trapped[k].is_zero() ? right[k] : Wide();
    }
    right = chain.solver.accumulated(std::move(right));
  }
  Wide all;
  Wide outer;
  for (int k = 0; k < network.size(); ++k) {
    all += left[k] * right[k];
    outer += chain.is_inner(network.states[k]) ? Wide() : left[k] * right[k];
  }
  return (outer / all).value();
}

} // namespace

double Distribution::at(double state) const {
  const auto found = std::ranges::lower_bound(shares, std::pair(state, 0.0));
  return !exists() ? NAN : found != shares.end() && found->first == state ? found->second : 0;
}

/// Inverse iteration from the start. Each round shrinks the rest by the ratio of the two slowest
/// decay rates, which is tiny for a population that lasts.
QuasiStationary::QuasiStationary(const Truncated& chain) {
  const Network& network = chain.network();
  const Weights trapped = in_traps(chain.solver);
  if (!chain.on_both_sides(&Fate::has_variance) || !trapped.back().is_zero()) {
    return;
  }
  Weights weights(network.size());
  weights.back() = 1;
  Wide amplitude = 1;
  Wide lifetime = 1;
  double change = 1;
  const auto rounds = std::clamp<std::size_t>(20'000'000 / (chain.solver.entries() + 1), 80, 3000);
  std::size_t round = 0;
  for (; change > 1e-12; ++round) {
    if (round == rounds) {
      return;
    }
    Weights next = chain.solver.occupation(weights);
    for (int k = 0; k < network.size(); ++k) {
      next[k] = trapped[k].is_zero() ? next[k] : Wide();
    }
    const Wide before = std::exchange(lifetime, normalize(next));
    // The amplitude is the product of all rounds' lifetimes, each over the last.
    for (std::size_t k = 0; k < round; ++k) {
      amplitude = amplitude * (before / lifetime);
    }
    change = std::abs((before / lifetime).value() - 1);
    for (int k = 0; k < network.size(); ++k) {
      change += next[k] < 1e-30 ? 0 : std::abs(next[k].value() - weights[k].value());
    }
    weights = std::move(next);
  }
  if (share_near_cut(chain, weights, trapped, round) < 1e-6) {
    distribution = distribution_of(network, weights);
    log_rate = -lifetime.log();
    log_amplitude = amplitude.log();
  }
}

LongRun::LongRun(const Chain& chain, int limit)
    : solved(converge(chain, stationary_values, limit)), stationary(stationary_in(solved.chain)) {
  const Network& network = solved.chain.network();
  const auto [least, most] = std::ranges::minmax_element(network.states);
  if (stationary.exists() && (network.is_cut(0) || network.is_cut(1))) {
    stationary.mean = chain.start + kernel::exp(solved.values[2]) - kernel::exp(solved.values[1]);
    const double factor = kernel::exp(solved.values[0] - solved.raw[0]);
    std::ranges::for_each(stationary.shares, [&](auto& entry) { entry.second *= factor; });
  }
  for (const int side : {0, 1}) {
    const Outlook& beyond = solved.chain.beyond[side];
    const auto last = side == 0 ? least : most;
    ends[side] = network.is_cut(side)
                     ? End{beyond.end, beyond.fate.escapes,
                           beyond.fate.explodes || std::isfinite(beyond.end)}
                     : End{*last, network.links[last - network.states.begin()].empty(), true};
    stationary.mean += beyond.fate.has_mean_state ? 0 : beyond.end;
  }
}

} // namespace shoal::exact
