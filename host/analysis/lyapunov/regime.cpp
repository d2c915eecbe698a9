#include "host/analysis/lyapunov/regime.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace shoal {
namespace {

int sign_of(const Exponent& exponent, const Evidence& evidence) {
  const double bound = evidence.zero.value_or(3 * exponent.error);
  return exponent.value > bound ? 1 : exponent.value < -bound ? -1 : 0;
}

int count_with_sign(const Evidence& evidence, int sign) {
  int count = 0;
  for (const Exponent& exponent : evidence.exponents) {
    count += static_cast<int>(sign_of(exponent, evidence) == sign);
  }
  return count;
}

/// The mean motion in a quarter of the run.
double motion_in(const Evidence& evidence, int quarter) {
  constexpr int blocks = kernel::LyapunovRows::blocks / 4;
  const auto* first = evidence.motion.end() - std::ptrdiff_t{4 - quarter} * blocks;
  return std::accumulate(first, first + blocks, 0.0) / blocks;
}

bool motion_is_steady(const Evidence& evidence, double factor) {
  const double first = motion_in(evidence, 0);
  const double last = motion_in(evidence, 3);
  return last <= factor * first && first <= factor * last;
}

/// With all exponents negative: whether the speed has fallen to rounding level, or falls from the
/// third quarter of the run to the last by exp(lambda_1 T/8), half the rate that lambda_1 predicts.
bool comes_to_rest(const Evidence& evidence) {
  // Rounding errors keep the state about 1/|lambda h| last places from its fixed point, so up to
  // 1000 count as rest. A forced flow gets 4, since a weak forcing must still count as motion.
  const double noise = (evidence.dynamics == Dynamics::forced_flow ? 4 : 1000) * evidence.rounding;
  const double decay = kernel::exp(evidence.exponents[0].value * evidence.duration / 8);
  return evidence.motion.back() <= noise || motion_in(evidence, 3) < decay * motion_in(evidence, 2);
}

Regime classify_contracting(const Evidence& evidence) {
  if (comes_to_rest(evidence)) {
    return Regime::fixed_point;
  }
  if (evidence.dynamics != Dynamics::flow) {
    return Regime::periodic;
  }
  return evidence.zero || motion_in(evidence, 3) < motion_in(evidence, 2) / 2 ? Regime::fixed_point
                                                                              : Regime::undecided;
}

/// Transient chaos: the last window's exponent is below a quarter of the others' mean, and more
/// than 5 of their standard deviations below it.
bool died_out(const Exponent& exponent) {
  const Spread before = spread_of(std::span(exponent.windows).first(window_count - 1));
  return exponent.windows.back() < std::min(before.mean / 4, before.mean - 5 * before.deviation);
}

Regime classify_expanding(const Evidence& evidence, int own_zeros) {
  // A bounded flow has at least one negative exponent, which limits the positive ones. A map that
  // is not invertible needs none.
  const int room = evidence.variables - own_zeros - (evidence.dynamics == Dynamics::map ? 0 : 1);
  const int positive = count_with_sign(evidence, 1);
  const Exponent& first = evidence.exponents[0];
  // A trajectory that leaves an unstable point also has lambda_1 > 0, but its speed grows as
  // exp(lambda_1 t). So the speeds in the first and last quarters must be within exp(lambda_1 T/8),
  // and 100, of each other.
  const double growth = std::min(kernel::exp(first.value * evidence.duration / 8), 100.0);
  if (positive > room ||
      (!evidence.zero && (died_out(first) || !motion_is_steady(evidence, growth)))) {
    return Regime::undecided;
  }
  return positive > 1 ? Regime::hyperchaotic : Regime::chaotic;
}

Regime classify_neutral(const Evidence& evidence, int own_zeros) {
  const int zeros = count_with_sign(evidence, 0);
  // A torus of a flow takes three dimensions. In the plane, two zeros mean a family of cycles.
  const bool is_cycle = own_zeros == 1 && (zeros == 1 || evidence.variables == 2);
  const Regime regime = is_cycle ? Regime::periodic : Regime::quasiperiodic;
  if (evidence.zero) {
    return regime;
  }
  // A bias that is not small beside the cell's rates hides what kind of motion it is.
  const bool is_whole = std::ssize(evidence.exponents) == evidence.variables;
  if (is_whole && zeros < evidence.variables &&
      evidence.bias > 0.01 * std::abs(evidence.exponents.back().value)) {
    return Regime::undecided;
  }
  WindowRates sums{};
  for (int k = 0; k < zeros; ++k) {
    // An exponent whose error exceeds 3/T, three times the resolution, is not known to be zero.
    if ((evidence.exponents[k].error - evidence.bias) * evidence.duration > 3) {
      return Regime::undecided;
    }
    std::ranges::transform(sums, evidence.exponents[k].windows, sums.begin(), std::plus());
  }
  // Near a bifurcation an exponent is small but not zero. A torus must therefore have |m| + margin
  // <= 0.1/T, where m and s are the mean and standard deviation over the windows of the sum of its
  // zero exponents. The sum is used because shear splits zeros into pairs of opposite sign.
  const Spread sum = spread_of(sums);
  // The margin is s/3, about the standard error of m. A map is recorded only every 32 iterations,
  // which inflates s, so its margin is -1.5 s. These constants are empirical.
  const double margin =
      evidence.dynamics == Dynamics::map ? -1.5 * sum.deviation : sum.deviation / 3;
  // A slow spiral has the same m in every window, so a far smaller one gives it away.
  const bool is_spiral = std::abs(sum.mean) > 4 * sum.deviation + zeros * evidence.bias &&
                         std::abs(sum.mean) * evidence.duration > 1e-3;
  const bool creeping =
      zeros > own_zeros && (is_spiral || (std::abs(sum.mean) + margin) * evidence.duration > 0.1);
  const bool drifting = own_zeros == 1 && evidence.variables == 1;
  return creeping || drifting || !motion_is_steady(evidence, 2) ? Regime::undecided : regime;
}

} // namespace

void add_bias(Evidence& evidence) {
  std::vector<Exponent>& exponents = evidence.exponents;
  const bool holds_zero =
      std::ssize(exponents) == evidence.variables || exponents.back().value <= 0;
  if (evidence.dynamics == Dynamics::flow && exponents[0].value > 0 && holds_zero &&
      evidence.motion.back() > 0) {
    double nearest = INFINITY;
    for (const Exponent& exponent : exponents) {
      nearest = std::min(nearest, std::abs(exponent.value) - 2 * exponent.error);
    }
    evidence.bias = std::max(evidence.bias, nearest);
  }
  for (Exponent& exponent : exponents) {
    exponent.error += std::isfinite(exponent.value) ? evidence.bias : 0;
  }
}

Regime classify(const Evidence& evidence) {
  const int own_zeros = evidence.dynamics == Dynamics::flow ? 1 : 0;
  const int sign = sign_of(evidence.exponents[0], evidence);
  if (evidence.motion.back() == 0 && motion_in(evidence, 3) == 0) {
    // On a point that repels, only rounding or an exact start keeps it there.
    return sign > 0 ? Regime::undecided : Regime::fixed_point;
  }
  return sign < 0   ? classify_contracting(evidence)
         : sign > 0 ? classify_expanding(evidence, own_zeros)
                    : classify_neutral(evidence, own_zeros);
}

Regime reclassify(Regime regime, const Evidence& evidence) {
  if (!evidence.zero || (regime != Regime::chaotic && regime != Regime::hyperchaotic)) {
    return regime;
  }
  const int own_zeros = evidence.dynamics == Dynamics::flow ? 1 : 0;
  const int positive = count_with_sign(evidence, 1);
  return positive > 1    ? Regime::hyperchaotic
         : positive == 1 ? Regime::chaotic
                         : classify_neutral(evidence, own_zeros);
}

double kaplan_yorke(const Evidence& evidence) {
  double sum = 0;
  double dimension = 0;
  for (const Exponent& exponent : evidence.exponents) {
    // A zero that came out as -1e-6 must not turn a cycle's 1 into 0.
    const double value = sign_of(exponent, evidence) == 0 ? 0 : exponent.value;
    if (sum + value < 0) {
      return dimension + sum / -value;
    }
    sum += value;
    dimension += 1;
  }
  return dimension == evidence.variables ? dimension : NAN;
}

} // namespace shoal
