// One run of Benettin's algorithm, for reference.py, which generates the models and main().
// It includes nothing of shoal: derivatives come from dual numbers and steps from Boost.odeint.
#pragma once

#include <algorithm>
#include <array>
#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_cash_karp54.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numbers>
#include <vector>

namespace reference {

using Vector = std::vector<double>;

// Parameters that change from run to run.
inline Vector givens;
inline double given(double number) {
  return givens[static_cast<std::size_t>(number)];
}

// A value with its gradient in N variables.
template <int N>
struct Dual {
  double value;
  std::array<double, N> gradient{};

  Dual(double constant = 0) : value(constant) {}

  // The function of this number that has the given value and slope.
  Dual chain(double result, double slope) const {
    Dual out(result);
    for (int i = 0; i < N; ++i)
      out.gradient[i] = slope * gradient[i];
    return out;
  }

  friend Dual operator+(Dual a, const Dual& b) {
    a.value += b.value;
    for (int i = 0; i < N; ++i)
      a.gradient[i] += b.gradient[i];
    return a;
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    Dual out(a.value * b.value);
    for (int i = 0; i < N; ++i)
      out.gradient[i] = a.gradient[i] * b.value + a.value * b.gradient[i];
    return out;
  }
  friend Dual operator*(double a, const Dual& b) { return b.chain(a * b.value, a); }
  friend Dual operator-(const Dual& a) { return -1 * a; }
  friend Dual operator-(const Dual& a, const Dual& b) { return a + -b; }
  friend Dual operator/(const Dual& a, const Dual& b) {
    return a * b.chain(1 / b.value, -1 / (b.value * b.value));
  }
  friend Dual exp(const Dual& a) { return a.chain(std::exp(a.value), std::exp(a.value)); }
  friend Dual sin(const Dual& a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
  friend Dual cosh(const Dual& a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
  friend Dual abs(const Dual& a) { return a.value < 0 ? -a : a; }
  friend Dual sqrt(const Dual& a) { return a.chain(std::sqrt(a.value), 0.5 / std::sqrt(a.value)); }
  friend Dual tanh(const Dual& a) {
    const double result = std::tanh(a.value);
    return a.chain(result, 1 - result * result);
  }
  friend Dual mod(const Dual& a, double b) {
    return a.chain(a.value - b * std::floor(a.value / b), 1);
  }
};

// A point of the extended system is the state, then the tangent vectors one after another. A flow
// has the integral of the Jacobian's trace in place of its last vector, whose fast decay would
// dictate the steps. Liouville's formula then gives the last exponent.
struct Model {
  int size;
  bool is_map;
  bool cash_karp;
  void (*extended)(const Vector& point, Vector& out, double t);
  void (*linearise)(const double* state, double t, double* values, double* jacobian);
};

template <class Equations>
void linearise(const double* state, double t, double* values, double* jacobian) {
  constexpr int n = Equations::size;
  Dual<n> in[n], out[n];
  for (int i = 0; i < n; ++i) {
    in[i].value = state[i];
    in[i].gradient[i] = 1;
  }
  Equations::evaluate(in, t, out);
  for (int i = 0; i < n; ++i) {
    values[i] = out[i].value;
    std::copy_n(out[i].gradient.begin(), n, jacobian + i * n);
  }
}

template <class Equations>
void extended(const Vector& point, Vector& out, double t) {
  constexpr int n = Equations::size;
  double jacobian[n * n];
  linearise<Equations>(point.data(), t, out.data(), jacobian);
  for (int k = 1; k <= (Equations::is_map ? n : n - 1); ++k)
    for (int i = 0; i < n; ++i) {
      double sum = 0;
      for (int j = 0; j < n; ++j)
        sum += jacobian[i * n + j] * point[k * n + j];
      out[k * n + i] = sum;
    }
  if (!Equations::is_map) {
    out.back() = 0;
    for (int i = 0; i < n; ++i)
      out.back() += jacobian[i * n + i];
  }
}

template <class Equations>
Model model() {
  return {Equations::size, Equations::is_map, Equations::cash_karp, extended<Equations>,
          linearise<Equations>};
}

// Makes the tangent vectors orthonormal, and gives the logarithms of R's diagonal.
inline void factorise(const Model& model, Vector& point, Vector& growth) {
  const int n = model.size, vectors = model.is_map ? n : n - 1;
  const auto dot = [&](int a, int b) {
    double sum = 0;
    for (int i = 0; i < n; ++i)
      sum += point[a * n + i] * point[b * n + i];
    return sum;
  };
  double volume = 0;
  for (int k = 1; k <= vectors; ++k) {
    for (int earlier = 1; earlier < k; ++earlier) {
      const double overlap = dot(k, earlier);
      for (int i = 0; i < n; ++i)
        point[k * n + i] -= overlap * point[earlier * n + i];
    }
    const double length = std::sqrt(dot(k, k));
    for (int i = 0; i < n; ++i)
      point[k * n + i] /= length;
    volume += growth[k - 1] = std::log(length);
  }
  if (!model.is_map) {
    growth.back() = point.back() - volume;
    point.back() = 0;
  }
}

inline void print(const char* name, const Vector& values) {
  std::printf("%s", name);
  for (const double value : values)
    std::printf(" %.17g", value);
  std::printf("\n");
}

// The arguments are MODEL TRANSIENT DURATION TOLERANCE WEIGHTED START... GIVEN...
inline int run(const std::vector<Model>& models, char** arguments) {
  namespace odeint = boost::numeric::odeint;
  const auto next = [&] { return std::atof(*++arguments); };
  const Model& model = models.at(static_cast<std::size_t>(next()));
  const double transient = next(), duration = next(), tolerance = next();
  const bool weighted = next() != 0;
  const int n = model.size;

  Vector point(model.is_map ? n * n + n : n * n + 1), image(point), growth(n);
  // The first vectors lie in no subspace that a model might leave invariant.
  for (int i = 0; i < static_cast<int>(point.size()); ++i)
    point[i] = i < n ? next() : std::sin(i * i);
  while (arguments[1] != nullptr)
    givens.push_back(next());
  factorise(model, point, growth);

  auto fehlberg =
      odeint::make_controlled(tolerance, tolerance, odeint::runge_kutta_fehlberg78<Vector>());
  // Fehlberg's error estimate compares stages at equal times, so it is blind to a kink, and to
  // forcing while the state rests.
  auto cash_karp =
      odeint::make_controlled(tolerance, tolerance, odeint::runge_kutta_cash_karp54<Vector>());

  Vector exponents(n), size(n), lowest(n, INFINITY), highest(n, -INFINITY);
  double t = 0, step = 1e-4, total = 0;
  while (t < transient + duration) {
    const double before = t;
    if (model.is_map) {
      model.extended(point, image, t++);
      point.swap(image);
    } else if ((model.cash_karp
                    ? cash_karp.try_step(model.extended, point, t, step)
                    : fehlberg.try_step(model.extended, point, t, step)) == odeint::fail) {
      continue;
    }
    if (!std::all_of(point.begin(), point.end(), [](double x) { return std::abs(x) < 1e9; }))
      return EXIT_FAILURE;
    // A flow in one variable has no vector to limit its steps at rest.
    step = std::min(step, duration / 100);
    factorise(model, point, growth);

    const double phase = ((before + t) / 2 - transient) / duration;
    if (phase <= 0 || phase >= 1)
      continue;
    // With this bump, averages on cycles and tori converge faster than any power of the duration.
    const double weight = weighted ? std::exp(-1 / (phase * (1 - phase))) : 1;
    total += weight * (t - before);
    for (int i = 0; i < n; ++i) {
      exponents[i] += weight * growth[i];
      size[i] += weight * (t - before) * point[i] * point[i];
      lowest[i] = std::min(lowest[i], point[i]);
      highest[i] = std::max(highest[i], point[i]);
    }
  }
  for (int i = 0; i < n; ++i) {
    exponents[i] /= total;
    size[i] = std::sqrt(size[i] / total);
  }
  Vector values(n), jacobian(n * n);
  model.linearise(point.data(), t, values.data(), jacobian.data());
  print("exponents", exponents);
  print("size", size);
  print("lowest", lowest);
  print("highest", highest);
  print("jacobian", jacobian);
  return EXIT_SUCCESS;
}

} // namespace reference
