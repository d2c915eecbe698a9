// Fixed steps for dx = f dt + g dW.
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

} // namespace shoal::kernel
