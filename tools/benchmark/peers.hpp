// The programs that a user would write instead, one trajectory at a time.
#pragma once

#include <array>

namespace peers {

/// The state after `steps` steps of RK4 from (1, 0, 0), with sigma 10 and beta 8/3.
std::array<double, 3> lorenz(double rho, double dt, int steps);

/// The two-predator spectrum over `steps` steps of RK4 from the model's start.
std::array<double, 3> two_predator_spectrum(double d, double h, double dt, int steps);

/// Runs independent fused multiply-adds on the widest vectors, and returns how many lanes' worth.
double peak_arithmetic();

} // namespace peers
