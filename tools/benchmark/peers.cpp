#include "tools/benchmark/peers.hpp"

#include <boost/numeric/odeint/stepper/runge_kutta4_classic.hpp>

#include <cmath>

namespace peers {
namespace {

template <class State>
using Rk4 = boost::numeric::odeint::runge_kutta4_classic<State>;

/// The state, then three tangent vectors.
using Extended = std::array<double, 12>;

/// With a Jacobian by hand, its zeros skipped and both reciprocals shared.
struct TwoPredators {
  double d;
  double h;

  void operator()(const Extended& s, Extended& rate, double /*t*/) const {
    constexpr double speed = 100;
    constexpr double beta1 = 0.5;
    constexpr double beta2 = 0.25;
    const double x = s[0];
    const double y = s[1];
    const double z = s[2];
    const double r1 = 1 / (beta1 + x);
    const double r2 = 1 / (beta2 + x);
    const double prey = speed * (1 - x - y * r1 - z * r2);
    const double first = x * r1 - 0.38;
    const double second = x * r2 - d - h * z;
    rate[0] = x * prey;
    rate[1] = y * first;
    rate[2] = z * second;
    const double y_slope = y * r1 * r1;
    const double z_slope = z * r2 * r2;
    const double xx = prey + speed * x * (y_slope + z_slope - 1);
    const double xy = -speed * x * r1;
    const double xz = -speed * x * r2;
    for (int k = 3; k < 12; k += 3) {
      rate[k] = xx * s[k] + xy * s[k + 1] + xz * s[k + 2];
      rate[k + 1] = beta1 * y_slope * s[k] + first * s[k + 1];
      rate[k + 2] = beta2 * z_slope * s[k] + (second - h * z) * s[k + 2];
    }
  }
};

void orthonormalize(Extended& s, std::array<double, 3>& logs) {
  const auto dot = [&](int a, int b) {
    return s[a] * s[b] + s[a + 1] * s[b + 1] + s[a + 2] * s[b + 2];
  };
  for (int k = 3; k < 12; k += 3) {
    for (int j = 3; j < k; j += 3) {
      const double along = dot(j, k);
      for (int i = 0; i < 3; ++i) {
        s[k + i] -= along * s[j + i];
      }
    }
    const double length = std::sqrt(dot(k, k));
    logs[k / 3 - 1] += std::log(length);
    for (int i = 0; i < 3; ++i) {
      s[k + i] *= 1 / length;
    }
  }
}

} // namespace

[[gnu::flatten]] std::array<double, 3> lorenz(double rho, double dt, int steps) {
  using State = std::array<double, 3>;
  const auto system = [rho](const State& s, State& rate, double /*t*/) {
    rate = {10 * (s[1] - s[0]), s[0] * (rho - s[2]) - s[1], s[0] * s[1] - 8.0 / 3 * s[2]};
  };
  Rk4<State> stepper;
  State state{1, 0, 0};
  for (int step = 0; step < steps; ++step) {
    stepper.do_step(system, state, step * dt, dt);
  }
  return state;
}

[[gnu::flatten]] std::array<double, 3> two_predator_spectrum(double d, double h, double dt,
                                                             int steps) {
  constexpr int interval = 32;
  const int discarded = steps / 8 / interval * interval;
  Rk4<Extended> stepper;
  Extended state{0.14, 0.10, 0.15, 1, 0, 0, 0, 1, 0, 0, 0, 1};
  std::array<double, 3> logs{};
  for (int step = 1; step <= steps; ++step) {
    stepper.do_step(TwoPredators{d, h}, state, step * dt, dt);
    if (step % interval == 0 || step == steps) {
      orthonormalize(state, logs);
    }
    if (step == discarded) {
      logs = {};
    }
  }
  for (double& sum : logs) {
    sum /= (steps - discarded) * dt;
  }
  return logs;
}

double peak_arithmetic() {
#if defined(__AVX512F__)
  using Vector [[gnu::vector_size(64)]] = double;
#elif defined(__AVX2__)
  using Vector [[gnu::vector_size(32)]] = double;
#else
  using Vector [[gnu::vector_size(16)]] = double;
#endif
  constexpr int repeats = 10'000'000;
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
  return 1.0 * repeats * sizeof chains / sizeof(double);
}

} // namespace peers
