// The workloads without noise or events. Each Jacobian is by hand, with its zeros skipped.
#pragma once

#include "task.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>

namespace peers {

/// With the parameter rho.
template <class Real, int End>
struct Lorenz {
  using State = std::array<Real, 3>;
  static constexpr State start{1, 0, 0};
  static constexpr double early = End;
  Pair parameters{};

  template <class T>
  static std::array<T, 3> rate(const std::array<T, 3>& s, const std::array<T, 2>& p,
                               const T& /*t*/) {
    return {Real(10) * (s[1] - s[0]), s[0] * (p[0] - s[2]) - s[1],
            s[0] * s[1] - Real(2.666) * s[2]};
  }
};

/// With the parameters d and h. Tangent vectors follow the state.
template <std::size_t Vectors>
struct TwoPredators {
  static constexpr std::size_t n = 3, size = n * (Vectors + 1);
  using State = std::array<double, size>;
  static constexpr State start{0.14, 0.10, 0.15};
  static constexpr double early = 20, transient = 200, observed = 500;
  Pair parameters{};

  template <class T>
  static std::array<T, size> rate(const std::array<T, size>& s, const std::array<T, 2>& p,
                                  const T& /*t*/) {
    const T &x = s[0], &y = s[1], &z = s[2];
    const T r1 = 1.0 / (0.5 + x);
    const T r2 = 1.0 / (0.25 + x);
    const T prey = 100.0 * (1.0 - x - y * r1 - z * r2);
    const T first = x * r1 - 0.38;
    const T second = x * r2 - p[0] - p[1] * z;
    std::array<T, size> f{x * prey, y * first, z * second};
    const T y_slope = y * r1 * r1;
    const T z_slope = z * r2 * r2;
    const T xx = prey + 100.0 * x * (y_slope + z_slope - 1.0);
    for (std::size_t k = n; k < size; k += n) {
      f[k] = xx * s[k] - 100.0 * (x * r1) * s[k + 1] - 100.0 * (x * r2) * s[k + 2];
      f[k + 1] = 0.5 * y_slope * s[k] + first * s[k + 1];
      f[k + 2] = 0.25 * z_slope * s[k] + (second - p[1] * z) * s[k + 2];
    }
    return f;
  }
};

/// With the parameters lambda and kappa.
struct FoodSupply {
  using State = Pair;
  static constexpr State start{0.1, 1};
  static constexpr double early = 500;
  Pair parameters{};

  template <class T>
  static std::array<T, 2> rate(const std::array<T, 2>& s, const std::array<T, 2>& p, const T& t) {
    using std::cos, std::exp;
    const T u = s[1] / s[0];
    const T starving = exp(-u);
    const T g = 1.0 - starving - u * starving;
    return {s[0] * (p[0] * g - starving), 1.0 + cos(2 * std::numbers::pi / 100 * t) -
                                              s[0] * (u * starving + 2.0 * g) - p[1] * s[1]};
  }
};

/// Benettin's algorithm, with the state alone in the transient. It gives the first two exponents.
/// The vectors are made orthogonal `Rounds` times.
template <class Plain, class Full, int Rounds>
struct Spectrum {
  using System = typename Full::System;
  static constexpr int lanes = Full::lanes, answers = 1;
  static constexpr std::size_t n = System::n, vectors = System::size / n - 1;
  Plain plain;
  Full full;

  explicit Spectrum(double setting) : plain(setting), full(setting) {}

  void operator()(const Pair* cells, Pair* out) {
    start(plain, cells);
    plain.advance(System::transient);
    start(full, cells);
    for (int lane = 0; lane < lanes; ++lane) {
      typename System::State s{};
      std::ranges::copy(plain.state(lane), s.begin());
      for (std::size_t k = n; k < s.size(); ++k) {
        s[k] = k % n == k / n - 1 ? 1 : 0.01;
      }
      full.set_state(lane, s);
    }
    std::array<std::array<double, vectors>, lanes> logs{};
    for (int round = 1; round <= Rounds; ++round) {
      full.advance(System::observed * round / Rounds);
      for (int lane = 0; lane < lanes; ++lane) {
        full.set_state(lane, orthonormal(full.state(lane), logs[lane]));
      }
    }
    for (int lane = 0; lane < lanes; ++lane) {
      std::ranges::sort(logs[lane], std::greater());
      out[lane] = {logs[lane][0] / System::observed, logs[lane][1] / System::observed};
    }
  }

  static auto orthonormal(typename System::State s, std::array<double, vectors>& logs) {
    for (std::size_t k = n; k < s.size(); k += n) {
      for (std::size_t j = n; j <= k; j += n) {
        const double along = std::inner_product(&s[j], &s[j] + n, &s[k], 0.0);
        const double shrink = j == k ? 1 - 1 / std::sqrt(along) : along;
        logs[k / n - 1] += j == k ? std::log(along) / 2 : 0;
        for (std::size_t i = 0; i < n; ++i) {
          s[k + i] -= shrink * s[j + i];
        }
      }
    }
    return s;
  }
};

/// The least and the greatest population at 160 whole periods, after 200.
template <class Integrator>
struct StrobedRange {
  static constexpr int lanes = Integrator::lanes, answers = 1, periods = 160;
  Integrator integrator;
  std::vector<double> times; ///< [sample][lane]
  std::vector<Pair> states = std::vector<Pair>(std::size_t{periods} * lanes);

  explicit StrobedRange(double setting) : integrator(setting) {
    for (int k = 1; k <= periods; ++k) {
      times.insert(times.end(), lanes, 100.0 * (200 + k));
    }
  }

  void operator()(const Pair* cells, Pair* out) {
    start(integrator, cells);
    integrator.sample(times, states.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const auto [low, high] =
          std::minmax_element(&states[lane * periods], &states[lane * periods] + periods);
      out[lane] = {(*low)[0], (*high)[0]};
    }
  }
};

/// What a method with a tolerance can do.
template <template <class> class Integrator>
void add_flows(Tasks& tasks, const std::string& method) {
  using Predators = Integrator<TwoPredators<0>>;
  tasks["lorenz-adaptive " + method] = time_task<EarlyState<Integrator<Lorenz<double, 1>>>>;
  tasks["map-early " + method] = time_task<EarlyState<Predators>>;
  tasks["map " + method] = time_task<Spectrum<Predators, Integrator<TwoPredators<2>>, 100>>;
  tasks["food-early " + method] = time_task<EarlyState<Integrator<FoodSupply>>>;
  tasks["food " + method] = time_task<StrobedRange<Integrator<FoodSupply>>>;
}

} // namespace peers
