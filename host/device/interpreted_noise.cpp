// The reference device's Jacobian of the noise.
#include "host/device/interpreted_model.hpp"

#include <cmath>

namespace shoal {

// The term that converts the calculus is (g . grad) g/2. Its derivative along e is
// ((e . grad g) . grad) g + (g . grad)(e . grad) g, over 2. Dual numbers give first derivatives
// only, so the last part is their central difference along g.
void InterpretedModel::add_noise_slopes(Forcing forcing, const double* x,
                                        Jacobian& jacobian) const {
  for (int process = 0; process < processes(); ++process) {
    const Calculus meant = model_.processes[process].calculus;
    const bool converts = meant != Calculus::none && meant != parts_.calculus;
    const auto slope_at = [&](const double* state, const Vector& direction) {
      return coefficients(process, forcing.time, state, direction.data());
    };
    const Vector noise = coefficients(process, forcing.time, x);
    double shift = INFINITY;
    for (int i = 0; i < size_; ++i) {
      shift = x[i] != 0 && noise[i] != 0 ? std::min(shift, std::abs(x[i] / noise[i])) : shift;
    }
    shift = 1e-5 * (std::isfinite(shift) ? shift : 1);
    Vector ahead{};
    Vector behind{};
    for (int i = 0; i < size_; ++i) {
      ahead[i] = x[i] + shift * noise[i];
      behind[i] = x[i] - shift * noise[i];
    }
    for (int j = 0; j < size_; ++j) {
      Vector direction{};
      direction[j] = 1;
      const Vector slope = slope_at(x, direction);
      for (int i = 0; i < size_; ++i) {
        jacobian.column[j][i] += slope[i] * forcing.white[process];
      }
      if (converts) {
        const Vector twice = slope_at(x, slope);
        const Vector high = slope_at(ahead.data(), direction);
        const Vector low = slope_at(behind.data(), direction);
        for (int i = 0; i < size_; ++i) {
          jacobian.column[j][i] +=
              (meant == Calculus::ito ? -0.5 : 0.5) * (twice[i] + (high[i] - low[i]) / (2 * shift));
        }
      }
    }
  }
}

} // namespace shoal
