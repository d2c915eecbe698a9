// Exact paths of a model's reactions. kernels/integrate has their integrators.
#pragma once

#include "kernels/jumps/layout.hpp"
#include "kernels/steppers/tsitouras.hpp"

namespace shoal::kernel {

/// For any reactions. Tsitouras's pair moves the variables that have equations.
struct Thinning : Tsitouras {
  static constexpr bool jumps = true;
  static constexpr bool hands_over = false;

  SHOAL_SHARED static int kept_rows(int /*variables*/) { return JumpRows::count; }
};

/// For a chain, whose rates stay the same until the next reaction.
struct DirectMethod : Thinning {
  static constexpr int stages = 1;
};

template <class Stepper>
inline constexpr bool is_direct = false;
template <>
inline constexpr bool is_direct<DirectMethod> = true;

} // namespace shoal::kernel
