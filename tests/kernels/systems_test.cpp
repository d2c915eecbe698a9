// Systems nest, and go through the one time loop. The model here is written by hand.
#include "kernels/integrate/integrate.hpp"
#include "kernels/steppers/stochastic.hpp"
#include "kernels/systems/variational.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

namespace shoal::kernel {
namespace {

/// dx = x (1 - x) dt + x dW/2.
struct NoisyLogistic {
  static constexpr int capacity = 1;
  static constexpr int tangent_capacity = 1;
  static constexpr int process_capacity = 1;
  struct Forcing {
    const double* white;
  };
  struct Jacobian {
    double trace;
  };

  static int size() { return 1; }
  static int tangents() { return 1; }
  static int processes() { return 1; }
  static Forcing at(double /*time*/) { return {}; }
  static void confine(double* /*x*/) {}
  static bool has_walls() { return false; }
  static void find_pinned(Forcing /*forcing*/, const double* /*x*/, double* /*pinned*/) {}
  static void drift(Forcing forcing, const double* x, double* rate) {
    *rate = *x * (1 - *x + *forcing.white / 2);
  }
  static void linearize(Forcing forcing, const double* x, double* rate, Jacobian& jacobian) {
    jacobian.trace = 1 - 2 * *x + *forcing.white / 2;
    drift(forcing, x, rate);
  }
  static void apply(const Jacobian& jacobian, const double* v, double* out) {
    *out = jacobian.trace * *v;
  }
};

/// The values of a system after 100 steps of one noisy path.
template <class System>
std::array<double, 3> after_a_path(double start) {
  Launch launch{};
  launch.layout = tile_rows(state_row + 1, 1, 0);
  std::array<double, 8> rows{};
  launch.rows = rows.data();
  launch.stride = 1;
  launch.dt = 0.01;
  launch.seed = 7;
  const Columns<double> columns(launch, 0);
  const NoisyLogistic model;
  System system(model, columns, launch);
  std::array<double, 3> values{start, 1, 0};
  Observer nobody;
  integrate<StochasticHeun>(system, values.data(), columns, launch, 0, 100, nobody);
  return values;
}

template <class Model, class R>
using NoisyFlow = Noisy<Model, R, false>;

TEST(Systems, ATangentOfANoisyModelIsTheDerivativeOfItsPath) {
  using Alone = Noisy<NoisyLogistic, double>;
  const auto values = after_a_path<Variational<NoisyFlow, NoisyLogistic, double>>(0.3);
  EXPECT_EQ(values[0], after_a_path<Alone>(0.3)[0]);
  // A central difference errs by about step^2, and by 1e-16/step from rounding.
  const double step = 1e-5;
  const double derivative =
      (after_a_path<Alone>(0.3 + step)[0] - after_a_path<Alone>(0.3 - step)[0]) / (2 * step);
  EXPECT_NEAR(values[1], derivative, 1e-8);
  // The noise has moved the path away from the solution without it.
  EXPECT_GT(std::abs(values[0] - 1 / (1 + (1 / 0.3 - 1) / std::exp(1.0))), 1e-3);
}

} // namespace
} // namespace shoal::kernel
