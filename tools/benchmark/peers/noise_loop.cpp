// The loops that a user would write for paths with noise, and the core's peak rate.
#include "task.hpp"

#include <cmath>
#include <random>

namespace {

using peers::Pair;

std::mt19937_64 generator(1);
std::normal_distribution<double> normal;

[[gnu::flatten]] Pair holling() {
  const double kick = 6.3251e-5 * std::sqrt(0.001);
  double p = 0.24 / 0.7 + 1e-4;
  double q = (1 - 0.24 / 0.7) * (0.8 + 0.24 / 0.7) + 1e-4;
  for (int step = 0; step < 10'000; ++step) {
    const double eaten = p * q / (p + 0.8);
    p += 0.001 * (p * (1 - p) - eaten) + kick * normal(generator);
    q += 0.001 * (2 * eaten - 0.6 * q) + kick * normal(generator);
  }
  return {p, q};
}

/// Moving the threshold by 0.5826 deviations of a step makes up for crossings between steps.
[[gnu::flatten]] Pair extinction() {
  constexpr double dt = 0.01;
  const double threshold = 0.1 * std::exp(0.5826 * std::sqrt(dt));
  long steps = 0;
  for (double x = 0.5; x > threshold; ++steps) {
    const double kick = std::sqrt(dt) * normal(generator);
    const double first = x * ((1 - x) * dt + kick);
    x += (first + (x + first) * ((1 - x - first) * dt + kick)) / 2;
  }
  return {static_cast<double>(steps) * dt, 0};
}

/// Independent fused multiply-adds on the widest vectors. Gives how many lanes' worth, in double.
Pair peak() {
#if defined(__AVX512F__)
  using Vector [[gnu::vector_size(64)]] = double;
#elif defined(__AVX2__)
  using Vector [[gnu::vector_size(32)]] = double;
#else
  using Vector [[gnu::vector_size(16)]] = double;
#endif
  constexpr int repeats = 20'000'000;
  volatile double opaque = 0.5;
  const Vector factor = Vector{} + opaque;
  Vector chains[12];
  for (Vector& chain : chains) {
    chain = Vector{} + opaque;
  }
  for (int i = 0; i < repeats; ++i) {
    for (Vector& chain : chains) {
      chain = chain * factor + factor;
    }
  }
  for (const Vector& chain : chains) {
    opaque = chain[0];
  }
  return {1.0 * repeats * sizeof chains / sizeof(double), 0};
}

template <Pair (*Path)()>
struct EachPath {
  static constexpr int lanes = 1, answers = 1;

  explicit EachPath(double /*setting*/) {}
  void operator()(const Pair* /*cells*/, Pair* out) const { *out = Path(); }
};

} // namespace

int main(int argc, char** argv) {
  return peers::run({{"holling euler", peers::time_task<EachPath<holling>>},
                     {"extinction heun", peers::time_task<EachPath<extinction>>},
                     {"peak fma", peers::time_task<EachPath<peak>>}},
                    argc, argv);
}
