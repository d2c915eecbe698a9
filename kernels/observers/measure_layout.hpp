// What `measure` asks of a model, and what it keeps in a tile.
//
// A signal is a function of the time and the state. Each quantity has one: its expression, with the
// other sign for a maximum, or for an inequality a function that is positive where that holds.
// Further signals are surfaces, on whose zeros those have a kink or a jump. Inner ones come first.
#pragma once

#include "kernels/launch.hpp"

namespace shoal::kernel {

enum class Statistic { mean, sd, min, max, final, integral, count, fraction };

inline constexpr int max_quantities = 32;

/// Adaptive steps let a population wobble about zero, by a few times the least value that is held.
SHOAL_SHARED double population_floor(bool is_single) {
  return is_single ? 0x1p-104 : 0x1p-924;
}

/// What a model gives of each signal. Its inputs are the rates, and then a SignalInput's.
struct SignalValue {
  enum Place {
    value,
    slope,
    /// Within this of zero, the integrator's error may decide an inequality. For other quantities,
    /// it is
    /// positive where that error may decide a jump.
    band,
    beyond = band, ///< With noise: the value where a path is expected to turn within a step.
    rounding,
    count
  };
};

enum SignalInput {
  relative_band, ///< With noise, the root of the step.
  absolute_band,
  signal_inputs
};

/// A quantity's traits are its Statistic, plus these bits.
enum SignalTrait {
  statistic_bits = 7,
  is_curved_signal = 8,
  is_stepped_surface = 16,
  is_plain_signal = 32, ///< It reads neither the time nor a mode.
  is_exact_signal = 64  ///< Steps end on its zero.

};

SHOAL_SHARED bool is_of_inequality(Statistic statistic) {
  return statistic >= Statistic::count;
}

SHOAL_SHARED bool is_extreme(Statistic statistic) {
  return statistic == Statistic::min || statistic == Statistic::max;
}

SHOAL_SHARED bool is_integral(Statistic statistic) {
  return statistic <= Statistic::sd || statistic == Statistic::integral;
}

/// An average over time, which should be the same in both halves of a run.
SHOAL_SHARED bool is_average(Statistic statistic) {
  return statistic <= Statistic::sd || statistic == Statistic::fraction;
}

/// The observed time comes in this many blocks.
inline constexpr int measure_blocks = 16;

struct MeasureRows {
  enum Value {
    total, ///< The integral, least value, last value, count or time. For `sd`, of the squares.
    other, ///< For `sd` the plain integral, the least value `beyond`, or a time that is in doubt.
    mark,  ///< What `sd` subtracts, a typical size, or whether the inequality holds.
    lingered,    ///< The time within its band.
    size,        ///< Of the signal at the model's start.
    first_block, ///< The total at the end of each block.
    each = first_block + measure_blocks
  };

  int variables;
  int quantities;

  [[nodiscard]] SHOAL_SHARED int has_begun() const { return state_row + variables; }
  /// Whether a population has been flushed to zero, and would grow again.
  [[nodiscard]] SHOAL_SHARED int has_underflowed() const { return has_begun() + 1; }
  /// Which of a cell's runs a trajectory belongs to.
  [[nodiscard]] SHOAL_SHARED int run() const { return has_begun() + 2; }
  [[nodiscard]] SHOAL_SHARED int of(int value, int quantity) const {
    return run() + 1 + quantity * each + value;
  }
  [[nodiscard]] SHOAL_SHARED int count() const { return of(0, quantities); }
};

} // namespace shoal::kernel
