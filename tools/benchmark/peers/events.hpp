// The workloads with events. An integrator resets a cell when its event function rises through
// zero.
#pragma once

#include "task.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace peers {

/// Izhikevich's neuron, with the parameters d and I. The state is v and u. If Size is 5, a tangent
/// vector and the integral of the Jacobian's trace follow.
template <std::size_t Size>
struct Neuron {
  using State = std::array<double, Size>;
  static constexpr double a = 0.2, b = 2, c = -56, early = 50;
  static constexpr Pair start{-60, -110};
  Pair parameters{};
  Pair logs{}; ///< Of the growth of the tangent vector, and of areas.

  template <class T>
  static std::array<T, Size> rate(const std::array<T, Size>& s, const std::array<T, 2>& p,
                                  const T& /*t*/) {
    std::array<T, Size> f{0.04 * (s[0] * s[0]) + 5.0 * s[0] + (140.0 + p[1]) - s[1],
                          a * b * s[0] - a * s[1]};
    if constexpr (Size > 2) {
      const T slope = 0.08 * s[0] + 5.0;
      f[2] = slope * s[2] - s[3];
      f[3] = a * b * s[2] - a * s[3];
      f[4] = slope - a;
    }
    return f;
  }

  /// Every event function here depends on the first variable alone.
  template <class T>
  static T event(const T& v) {
    return v - 30.0;
  }

  /// With the rates f before the reset and g after it, the saltation matrix is
  /// [[g_v / f_v, 0], [(g_u - f_u) / f_v, 1]].
  void reset(State& s) {
    [[maybe_unused]] const State f = rate(s, parameters, 0.0);
    s[0] = c;
    s[1] += parameters[0];
    if constexpr (Size > 2) {
      const State g = rate(s, parameters, 0.0);
      s[3] += (g[1] - f[1]) / f[0] * s[2];
      s[2] *= g[0] / f[0];
      s[4] += std::log(std::abs(g[0] / f[0]));
      renormalise(s);
    }
  }

  void renormalise(State& s) {
    const double length = std::sqrt(s[2] * s[2] + s[3] * s[3]);
    logs = {logs[0] + std::log(length), logs[1] + s[4]};
    s = {s[0], s[1], s[2] / length, s[3] / length, 0};
  }
};

/// The oscillator of impact.toml, with the parameter w.
struct Impact {
  using State = Pair;
  static constexpr Pair start{1, 0};
  static constexpr double early = 50;
  Pair parameters{};

  template <class T>
  static std::array<T, 2> rate(const std::array<T, 2>& s, const std::array<T, 2>& p, const T& t) {
    using std::cos;
    return {s[1], cos(p[0] * t) - s[0] - 0.02 * s[1]};
  }

  template <class T>
  static T event(const T& x) {
    return -x;
  }

  /// In about 15 % of the cells the mass at times chatters to rest on the wall. Rebounds of at
  /// least 0.01 stand in for that sticking, and cost about as much as following the chatter down.
  static void reset(State& s) { s = {0, std::max(-0.8 * s[1], 0.01)}; }
};

/// Benettin's algorithm for the first exponent, and Liouville's formula for the sum of both.
template <template <class> class Integrator>
struct Exponents {
  static constexpr int lanes = Integrator<Neuron<2>>::lanes, answers = 1;
  static constexpr double transient = 200, observed = 1000, aligning = observed / 16;
  Integrator<Neuron<2>> plain;
  Integrator<Neuron<5>> full;

  explicit Exponents(double tolerance) : plain(tolerance), full(tolerance) {}

  void operator()(const Pair* cells, Pair* out) {
    start(plain, cells);
    plain.advance(transient - aligning);
    for (int lane = 0; lane < lanes; ++lane) {
      full.systems[lane] = {cells[lane]};
      full.set_state(lane, {plain.state(lane)[0], plain.state(lane)[1], 0.8, 0.6, 0});
    }
    full.restart();
    for (const double time : {aligning, aligning + observed}) {
      full.advance(time);
      for (int lane = 0; lane < lanes; ++lane) {
        auto state = full.state(lane);
        full.systems[lane].renormalise(state);
        full.set_state(lane, state);
        const auto [length, area] = std::exchange(full.systems[lane].logs, {});
        out[lane] = {length / observed, (area - length) / observed};
      }
    }
  }
};

/// The state at the last 200 multiples of the forcing's period up to t = 1500.
template <class Integrator>
struct Strobes {
  static constexpr int lanes = Integrator::lanes, answers = 200;
  Integrator integrator;
  std::vector<double> times = std::vector<double>(answers * lanes); ///< [sample][lane]

  explicit Strobes(double tolerance) : integrator(tolerance) {}

  void operator()(const Pair* cells, Pair* out) {
    for (int lane = 0; lane < lanes; ++lane) {
      const double period = 2 * std::numbers::pi / cells[lane][0];
      const double first = std::floor(1500 / period) - answers + 1;
      for (int k = 0; k < answers; ++k) {
        times[k * lanes + lane] = (first + k) * period;
      }
    }
    start(integrator, cells);
    integrator.sample(times, out);
  }
};

template <template <class> class Integrator>
void add_events(Tasks& tasks, const std::string& method) {
  tasks["neuron-early " + method] = time_task<EarlyState<Integrator<Neuron<2>>>>;
  tasks["neuron " + method] = time_task<Exponents<Integrator>>;
  tasks["impact-early " + method] = time_task<EarlyState<Integrator<Impact>>>;
  tasks["impact " + method] = time_task<Strobes<Integrator<Impact>>>;
}

} // namespace peers
