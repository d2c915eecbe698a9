// With the generator Q, the mean solves -Q T = 1, the second moment -Q M = 2 T, and the probability
// of an exit -Q P = its rate (Norris, Markov Chains).
#include "host/exact/chain/first_passage.hpp"

#include <algorithm>

namespace shoal::exact {
namespace {

template <class Test>
Weights exit_rates(const Network& network, Test counts) {
  Weights rates(network.size());
  for (const Network::Exit& exit : network.exits) {
    rates[exit.from] += counts(exit.outcome) ? exit.rate : 0;
  }
  return rates;
}

Moments moments_from(Wide mean, Wide half_square) {
  const Wide ratio = 2 * half_square / (mean * mean);
  const Wide spread = ratio < 1e100 ? std::max(ratio.value() - 1, 0.0) : ratio;
  return {mean.log(), mean.log() + spread.log() / 2};
}

/// A narrow distribution would lose digits in M - T^2. Its variance solves -Q V = the sum over the
/// jumps of rate (T' - T)^2, which in turn loses them where T is huge.
Wide narrow_variance(const Elimination& solver, const Weights& means) {
  const Network& network = solver.network;
  Weights source = exit_rates(network, [](int outcome) { return outcome >= 0; });
  for (int from = 0; from < network.size(); ++from) {
    for (const auto& [to, rate] : network.links[from]) {
      const double change = (means[to] / means[from]).value() - 1;
      source[from] += Wide(rate) * std::abs(change) * std::abs(change);
    }
    source[from] = source[from] * means[from] * means[from];
  }
  return solver.accumulated(std::move(source)).back();
}

bool has_mean(const Truncated& chain) {
  return chain.solver.traps.empty() && chain.on_both_sides(&Fate::has_mean);
}

Moments moments_in(const Truncated& chain) {
  if (!has_mean(chain)) {
    return {};
  }
  const Weights means = chain.solver.accumulated(Weights(chain.network().size(), 1));
  if (!chain.on_both_sides(&Fate::has_variance)) {
    return {means.back().log()};
  }
  Moments moments = moments_from(means.back(), chain.solver.accumulated(means).back());
  if (moments.deviation < moments.mean - 3) {
    moments.deviation = std::min(narrow_variance(chain.solver, means).log() / 2, moments.mean - 3);
  }
  return moments;
}

/// The logarithms of the moments, of each condition's probability and of that of an escape; then
/// the Laplace transform on the time scales up to the horizon.
std::vector<double> passage_values(const Truncated& chain, int conditions, double horizon) {
  const Moments moments = moments_in(chain);
  std::vector<double> values{moments.mean, moments.deviation};
  Weights start(chain.network().size());
  start.back() = 1;
  const Weights times = chain.solver.occupation(std::move(start));
  Weights chances(conditions + 1);
  for (const auto& [from, outcome, rate] : chain.network().exits) {
    if (outcome >= 0 || chain.beyond[outcome == Network::below ? 0 : 1].fate.escapes) {
      chances[outcome >= 0 ? outcome : conditions] += times[from] * rate;
    }
  }
  // They add up to 1 but for rounding, which this takes out.
  Wide total;
  std::ranges::for_each(chances, [&](Wide chance) { total += chance; });
  std::ranges::for_each(chain.solver.traps, [&](int trap) { total += times[trap]; });
  for (const Wide chance : chances) {
    values.push_back((chance / total).log());
  }
  if (horizon > 0 && (chain.network().is_cut(0) || chain.network().is_cut(1))) {
    Elimination::Batch rates;
    for (std::size_t k = 0; k < rates.size(); ++k) {
      rates[k] = std::ldexp(4 / horizon, 2 * static_cast<int>(k));
    }
    for (const std::complex<double> value : chain.solver.transform(rates)) {
      values.push_back(value.real());
    }
  }
  return values;
}

} // namespace

ChainPassage::ChainPassage(const Chain& chain, double horizon)
    : conditions_(chain.conditions()), solved_(converge(chain, [&](const Truncated& truncated) {
        return passage_values(truncated, conditions_, horizon);
      })) {}

std::vector<double> ChainPassage::probabilities() const {
  std::vector<double> chances;
  for (const double log : std::span(solved_.values).subspan(2, conditions_)) {
    chances.push_back(std::min(kernel::exp(log), 1.0));
  }
  return chances;
}

double ChainPassage::error() const {
  return std::ranges::max(std::span(solved_.errors).first(2 + conditions_));
}

/// The transform at 4/horizon sees an error at the horizon only e^-4 times as large. The curve is
/// that of the last window, without the extrapolation.
double ChainPassage::curve_error() const {
  double most = 0;
  for (std::size_t k = 3 + conditions_; k < solved_.values.size(); ++k) {
    most = std::max(most, solved_.errors[k] + std::abs(solved_.values[k] - solved_.raw[k]));
  }
  return 100 * most;
}

Moments ChainPassage::moments_on_arrival() const {
  if (has_mean(truncated()) && std::isfinite(moments().deviation)) {
    return moments();
  }
  const Elimination& solver = truncated().solver;
  const Weights chances =
      solver.accumulated(exit_rates(solver.network, [](int outcome) { return outcome >= 0; }));
  if (chances.back().is_zero()) {
    return {};
  }
  const Weights means = solver.accumulated(chances);
  return moments_from(means.back() / chances.back(),
                      solver.accumulated(means).back() / chances.back());
}

std::vector<Moments> ChainPassage::all_moments() const {
  const Elimination& solver = truncated().solver;
  std::vector<Moments> all(solver.network.size());
  if (has_mean(truncated())) {
    const Weights means = solver.accumulated(Weights(all.size(), 1));
    const Weights half_squares = solver.accumulated(means);
    for (std::size_t k = 0; k < all.size(); ++k) {
      all[k] = moments_from(means[k], half_squares[k]);
      all[k].deviation += truncated().on_both_sides(&Fate::has_variance) ? 0 : INFINITY;
    }
  }
  return all;
}

} // namespace shoal::exact
