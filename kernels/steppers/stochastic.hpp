// Fixed steps for dx = f dt + g dW, and iteration of a map with noise.
//
// With dW/dt held fixed over a step, the equation is an ODE with the rate f + g dW/dt. Euler's
// method for it is Euler-Maruyama, which solves Ito's equation, and Heun's converges to
// Stratonovich's. The model's code is generated with the f that suits the stepper.
#pragma once

#include "kernels/steppers/deterministic.hpp"

namespace shoal::kernel {

struct EulerMaruyama : Euler {
  static constexpr bool stochastic = true;
};

struct StochasticHeun : Heun {
  static constexpr bool stochastic = true;
};

/// x_next = f(x, w). The step is 1, so each w is a standard normal.
struct NoisyIteration : Iteration {
  static constexpr bool stochastic = true;
};

} // namespace shoal::kernel
