// The last stretch before a finite boundary, which doubles or panels cannot resolve.
#pragma once

#include "host/exact/diffusion.hpp"

namespace shoal::exact {

/// The coefficients as powers of the distance r to the boundary, at the depth u = ln(r0/r).
struct Asymptote {
  Asymptote() = default;
  /// Fitted at x, which gives r0.
  Asymptote(const Diffusion& diffusion, double boundary, double x);

  /// d phi/d ln r.
  [[nodiscard]] double steepness(double depth) const;

  double reach = 0;          ///< r0.
  double own = 0;            ///< The part of the steepness that the stated drift gives,
  double own_power = 0;      ///< with its power of r,
  double correction = 0;     ///< and Stratonovich's part, which is constant.
  double log_variance = 0;   ///< At r0,
  double variance_power = 0; ///< and its power of r.
};

/// The time to cross a stretch.
struct Delay {
  double mean = 0;
  double variance = 0;
};

/// From x to a boundary, where the drift towards it overwhelms the noise. The relative error is of
/// the order of 1/steepness^2. Beyond `farthest` the rates are taken to be powers.
Delay drift_time(const Diffusion& diffusion, double boundary, double x, double farthest);

} // namespace shoal::exact
