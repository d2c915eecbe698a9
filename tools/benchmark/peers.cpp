// The programs that a user would write instead, one trajectory at a time.
// Usage: shoal_peers NAME, with one cell's two parameters on each line of standard input.
// Prints the seconds that computing took, then the cells' answers.
#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_dopri5.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4_classic.hpp>

#include <array>
#include <chrono>
#include <cstdio>
#include <functional>
#include <iostream>
#include <map>
#include <numbers>
#include <random>

namespace {

namespace odeint = boost::numeric::odeint;
using Answer = std::array<double, 2>;

/// Moves a state from one time to another: by RK4 or, without a step, by Dormand and Prince's pair.
template <class State>
struct Mover {
  double dt;
  double tolerance = 1e-6;
  double own_step = 1e-3;

  template <class System>
  void operator()(const System& system, State& state, double from, double to) {
    using Real = typename State::value_type;
    if (dt > 0) {
      odeint::runge_kutta4_classic<State, Real, State, Real> stepper;
      for (long step = 0, steps = std::lround((to - from) / dt); step < steps; ++step) {
        stepper.do_step(system, state, static_cast<Real>(from + static_cast<double>(step) * dt),
                        static_cast<Real>(dt));
      }
    } else if constexpr (std::is_same_v<Real, double>) {
      auto stepper =
          odeint::make_controlled<odeint::runge_kutta_dopri5<State>>(tolerance * 1e-3, tolerance);
      while (to - from > 1e-12 * to) {
        double step = std::min(own_step, to - from);
        const bool is_last = step < own_step;
        const bool failed = stepper.try_step(system, state, from, step) == odeint::fail;
        own_step = is_last && !failed ? own_step : step;
      }
    }
  }
};

template <class Real>
[[gnu::flatten]] Answer lorenz(double given, double dt) {
  using State = std::array<Real, 3>;
  const auto rho = static_cast<Real>(given);
  const auto system = [rho](const State& s, State& rate, Real /*t*/) {
    rate = {10 * (s[1] - s[0]), s[0] * (rho - s[2]) - s[1], s[0] * s[1] - Real(2.666) * s[2]};
  };
  State state{1, 0, 0};
  Mover<State>{dt, 1e-9}(system, state, 0, 1);
  return {state[0], state[2]};
}

/// The state, then any tangent vectors. The Jacobian is by hand, with its zeros skipped.
struct TwoPredators {
  double d;
  double h;

  template <std::size_t N>
  void operator()(const std::array<double, N>& s, std::array<double, N>& rate, double /*t*/) const {
    const double x = s[0];
    const double y = s[1];
    const double z = s[2];
    const double r1 = 1 / (0.5 + x);
    const double r2 = 1 / (0.25 + x);
    const double prey = 100 * (1 - x - y * r1 - z * r2);
    const double first = x * r1 - 0.38;
    const double second = x * r2 - d - h * z;
    rate[0] = x * prey;
    rate[1] = y * first;
    rate[2] = z * second;
    const double y_slope = y * r1 * r1;
    const double z_slope = z * r2 * r2;
    const double xx = prey + 100 * x * (y_slope + z_slope - 1);
    for (std::size_t k = 3; k < N; k += 3) {
      rate[k] = xx * s[k] - 100 * x * r1 * s[k + 1] - 100 * x * r2 * s[k + 2];
      rate[k + 1] = 0.5 * y_slope * s[k] + first * s[k + 1];
      rate[k + 2] = 0.25 * z_slope * s[k] + (second - h * z) * s[k + 2];
    }
  }
};

struct Community {
  static constexpr int n = 16;
  std::array<std::array<double, n>, n> effect{}; ///< [j][i]: of species j on i.

  explicit Community(double strength) {
    for (int k = 0; k < n * n; ++k) {
      const int i = k % n;
      const int j = k / n;
      effect[j][i] = i == j ? 1 : strength * ((7 * i + 3 * j * j + i * j) % 11 + 1) / 11;
    }
  }

  template <std::size_t N>
  void operator()(const std::array<double, N>& s, std::array<double, N>& rate, double /*t*/) const {
    std::array<double, n> growth{};
    for (std::size_t k = 0; k < N; k += n) {
      std::array<double, n> load{};
      for (int j = 0; j < n; ++j) {
        for (int i = 0; i < n; ++i) {
          load[i] += effect[j][i] * s[k + j];
        }
      }
      for (int i = 0; i < n; ++i) {
        growth[i] = k == 0 ? 1 - load[i] : growth[i];
        rate[k + i] = growth[i] * s[k + i] - (k == 0 ? 0 : s[i] * load[i]);
      }
    }
  }
};

/// Benettin's algorithm, with the state alone in the transient. Gives the first two exponents.
template <std::size_t N, std::size_t Vectors, class System>
[[gnu::flatten]] Answer spectrum(const System& system, std::array<double, N> start, double dt,
                                 double transient, double time, double interval) {
  Mover<std::array<double, N>>{dt}(system, start, 0, transient);
  std::array<double, N*(Vectors + 1)> s{};
  for (std::size_t k = 0; k < s.size(); ++k) {
    s[k] = k < N ? start[k] : (k % N == k / N - 1 ? 1 : 0.01);
  }
  Mover<decltype(s)> move{dt};
  std::array<double, Vectors> logs{};
  for (long round = std::lround(time / interval); round > 0; --round) {
    move(system, s, 0, interval);
    for (std::size_t k = N; k < s.size(); k += N) {
      for (std::size_t j = N; j <= k; j += N) {
        const double along = std::inner_product(&s[j], &s[j] + N, &s[k], 0.0);
        const double shrink = j == k ? 1 - 1 / std::sqrt(along) : along;
        logs[k / N - 1] += j == k ? std::log(along) / 2 : 0;
        for (std::size_t i = 0; i < N; ++i) {
          s[k + i] -= shrink * s[j + i];
        }
      }
    }
  }
  std::ranges::sort(logs, std::greater());
  return {logs[0] / time, logs[1] / time};
}

/// The least and the greatest population at 160 whole periods.
[[gnu::flatten]] Answer food_supply(double lambda, double kappa) {
  using State = std::array<double, 2>;
  const auto system = [&](const State& s, State& rate, double t) {
    const double u = s[1] / s[0];
    const double starving = std::exp(-u);
    const double g = 1 - starving - u * starving;
    rate = {s[0] * (lambda * g - starving), 1 + std::cos(2 * std::numbers::pi / 100 * t) -
                                                s[0] * (u * starving + 2 * g) - kappa * s[1]};
  };
  State state{0.1, 1};
  Mover<State> move{0};
  move(system, state, 0, 20'000);
  Answer range{INFINITY, 0};
  for (int period = 0; period < 160; ++period) {
    move(system, state, 0, 100);
    range = {std::min(range[0], state[0]), std::max(range[1], state[0])};
  }
  return range;
}

std::mt19937_64 generator(1);
std::normal_distribution<double> normal;

[[gnu::flatten]] Answer holling() {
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
[[gnu::flatten]] Answer extinction() {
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
Answer peak() {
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

Answer community(double strength) {
  std::array<double, Community::n> start{};
  start.fill(0.1);
  return spectrum<16, 16>(Community(strength), start, 0.2, 0, 400, 4);
}

} // namespace

int main(int argc, char** argv) try {
  constexpr std::array start{0.14, 0.10, 0.15};
  const std::map<std::string, std::function<Answer(double, double)>> programs{
      {"lorenz", [](double rho, double) { return lorenz<double>(rho, 0.001); }},
      {"lorenz-single", [](double rho, double) { return lorenz<float>(rho, 0.001); }},
      {"lorenz-adaptive", [](double rho, double) { return lorenz<double>(rho, 0); }},
      {"spectrum",
       [&](double d, double h) {
         return spectrum<3, 3>(TwoPredators{d, h}, start, 0.005, 200, 500, 0.16);
       }},
      {"map-rk4",
       [&](double d, double h) {
         return spectrum<3, 3>(TwoPredators{d, h}, start, 0.001, 200, 500, 0.1);
       }},
      {"map",
       [&](double d, double h) {
         return spectrum<3, 2>(TwoPredators{d, h}, start, 0, 200, 500, 1);
       }},
      {"food", food_supply},
      {"holling", [](double, double) { return holling(); }},
      {"extinction", [](double, double) { return extinction(); }},
      {"community", [](double strength, double) { return community(strength); }},
      {"peak", [](double, double) { return peak(); }}};
  const auto& program = programs.at(argc > 1 ? argv[1] : "");
  std::vector<Answer> cells;
  for (Answer cell{}; std::cin >> cell[0] >> cell[1];) {
    cells.push_back(cell);
  }
  const auto began = std::chrono::steady_clock::now();
  for (Answer& cell : cells) {
    cell = program(cell[0], cell[1]);
  }
  std::printf("%.9g 0\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  for (const Answer& cell : cells) {
    std::printf("%.17g %.17g\n", cell[0], cell[1]);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
