// The tests are Lamperti's, with the Lyapunov functions ln n and n^p (Menshikov, Popov and Wade,
// Non-homogeneous Random Walks). In ln n they also hold for jumps that grow with n.
#include "host/exact/chain/outlook.hpp"

#include "host/exact/landmarks.hpp"
#include "kernels/math/exponential.hpp"

#include <algorithm>
#include <utility>

namespace shoal::exact {
namespace {

/// A drift of ln n below this share of its variance counts as none.
constexpr double balanced = 1e-5;

/// The jumps from one state, as steps of ln n.
struct Probe {
  Probe(const Chain& chain, double state, int direction, std::span<const Jump> jumps)
      : state(state), size(std::max({direction * state, std::abs(state - chain.start), 1.0})) {
    for (const auto& [rate, target] : jumps) {
      const double change = direction * (target - state);
      rates.push_back(rate);
      is_finite = is_finite && (rate == 0 || std::isfinite(rate * 1e30 + change));
      is_negative = is_negative || rate < 0;
      goes_out = goes_out || (rate > 0 && change > 0);
      comes_back = comes_back || (rate > 0 && change < 0);
      if (rate > 0 && size + change < std::sqrt(size) && change < 0) {
        collapse += rate;
      } else if (rate > 0) {
        const double step = kernel::log1p(change / size);
        steps.emplace_back(rate, step);
        drift += rate * step;
        variance += rate * step * step;
        rounding += 2e-16 * rate * std::abs(step);
      }
    }
  }

  /// Whether n^power falls on average.
  [[nodiscard]] bool shrinks(double power) const {
    double growth = -collapse;
    for (const auto& [rate, step] : steps) {
      growth += rate * kernel::expm1(power * step);
    }
    return growth < -balanced * (power * variance + collapse);
  }
  [[nodiscard]] bool drifts_out() const { return drift > balanced * variance; }
  /// Far out, the difference of two rates that are nearly equal is lost in their rounding.
  [[nodiscard]] bool is_resolved() const {
    return rounding <= 1e-7 * variance || std::abs(drift) > 1e3 * rounding + 50 * variance;
  }

  double state;
  double size;
  std::vector<double> rates;
  std::vector<std::pair<double, double>> steps;
  double drift = 0;
  double variance = 0;
  double rounding = 0;
  double collapse = 0; ///< The rate of jumps that come all the way back.
  bool is_finite = true;
  bool is_negative = false;
  bool goes_out = false;
  bool comes_back = false;
};

Probe probe_at(const Chain& chain, double state, int direction) {
  return {chain, state, direction, chain.at({state}).jumps};
}

/// From the powers of n with which the rates grow between two states.
Fate fate_between(const Probe& near, const Probe& far) {
  const auto power = [&](double first, double second) {
    return kernel::log(second / first) / kernel::log(far.size / near.size);
  };
  if (far.drifts_out()) {
    // A path escapes if the integral of collapse/drift over ln n is finite. A small power may be
    // a logarithm in disguise.
    const double hazard =
        far.collapse > 0 ? power(near.collapse / near.drift, far.collapse / far.drift) : -1;
    if (hazard < -0.15) {
      return {true, power(near.drift, far.drift) > 0.06, false, false, false};
    }
    if (!(hazard > -1e-3)) {
      return {.is_known = false};
    }
  }
  // The time to cross one unit of ln n grows as n^slowness.
  const double slowness = -power(near.variance + near.collapse, far.variance + far.collapse);
  const auto is_finite = [&](double exponent) {
    return exponent < -1e-3 || (exponent < 1e-3 && far.collapse > 0) ||
           far.shrinks(std::max(exponent, 1e-6));
  };
  return {false, false, is_finite(slowness), is_finite(slowness) && is_finite(2 * slowness),
          is_finite(slowness) && is_finite(1 + slowness)};
}

/// Rates that alternate from state to state have no drift that one state could show.
Fate fate_at(const Chain& chain, double state, int direction) {
  const Probe near = probe_at(chain, std::floor(state / 2), direction);
  const Fate fate = fate_between(near, probe_at(chain, state, direction));
  for (int back = 1; back < 16; ++back) {
    if (fate_between(near, probe_at(chain, state - direction * back, direction)) != fate) {
      return {.is_known = false};
    }
  }
  return fate;
}

/// Whether a rate departs from a power of n between three states.
bool bends(const Probe& a, const Probe& b, const Probe& c) {
  const double ratio = kernel::log(c.size / b.size) / kernel::log(b.size / a.size);
  for (std::size_t r = 0; r < a.rates.size(); ++r) {
    const double bend =
        kernel::log(c.rates[r] / b.rates[r]) - ratio * kernel::log(b.rates[r] / a.rates[r]);
    if (a.rates[r] + b.rates[r] + c.rates[r] > 0 && !(std::abs(bend) < 1e-3)) {
      return true;
    }
  }
  return false;
}

/// A condition that holds on a short stretch shows between the strides as a least distance.
double nearest_approach(const Chain& chain, const std::vector<double>& states) {
  for (int c = 0; c < chain.conditions(); ++c) {
    const std::vector<double> values = chain.event(c, states);
    for (std::size_t k = 1; k + 1 < states.size(); ++k) {
      if (values[k] < values[k - 1] && values[k] <= values[k + 1] &&
          2 * values[k] < std::max(values[k - 1], values[k + 1])) {
        return states[k + 1];
      }
    }
  }
  return NAN;
}

} // namespace

Outlook::Outlook(const Chain& chain, double edge, int side) {
  const int direction = 2 * side - 1;
  const double last =
      direction * std::min(std::floor(direction * chain.bounds[side]), 2 * largest_count);
  const std::vector<double> regular = strides(edge, last);
  std::vector<double> states =
      merged(regular, band_samples(*chain.terms, chain.reactions.marks, regular, true));
  const Moves moves = chain.at(states);
  end = direction * static_cast<double>(INFINITY);
  std::vector<Probe> probes;
  for (std::size_t k = 0; k < states.size() && std::isinf(end); ++k) {
    Probe probe(chain, states[k], direction, moves.from(k));
    if (moves.conditions[k] >= 0) {
      needed = states[k];
      return;
    }
    if (!probe.is_finite) {
      break; // The rates overflow, so the states before this one must speak for the rest.
    }
    if (probe.is_negative || !probe.goes_out) {
      end = first_whole(states[k > 0 ? k - 1 : 0], states[k], [&](double n) {
        const Probe there = probe_at(chain, n, direction);
        return there.is_negative || !there.goes_out;
      });
      probe = probe_at(chain, end, direction);
      if (probe.is_negative || !probe.comes_back) {
        needed = end;
        return;
      }
      states.resize(k + 1);
    } else if (probe.is_resolved() || probes.empty()) {
      probes.push_back(std::move(probe));
    }
  }
  const bool is_endless = std::isinf(end);
  if (is_endless) {
    fate =
        probes.empty() ? Fate{.is_known = false} : fate_at(chain, probes.back().state, direction);
  }
  std::vector<const Probe*> spaced; // Neighbouring counts are too close to show a power.
  for (std::size_t k = 0; k < probes.size() && fate.is_known; ++k) {
    const Probe& probe = probes[k];
    const bool is_held = probe.shrinks(30);
    const bool differs = is_endless ? probe.drifts_out() != probes.back().drifts_out() ||
                                          probe.comes_back != probes.back().comes_back
                                    : probe.drifts_out();
    // Where paths return in the end, a stretch that pushes them back hides nothing.
    if (differs && (!is_held || fate.escapes)) {
      needed = probes[std::min(k + 1, probes.size() - 1)].state;
    }
    if (std::ranges::count(regular, probe.state) == 0) {
      continue;
    }
    const std::size_t seen = spaced.size();
    is_settled = is_settled &&
                 (is_held || (is_endless &&
                              (seen < 2 || !bends(*spaced[seen - 2], *spaced[seen - 1], probe))));
    spaced.push_back(&probe);
  }
  if (std::isnan(needed)) {
    needed = nearest_approach(chain, states);
  }
}

} // namespace shoal::exact
