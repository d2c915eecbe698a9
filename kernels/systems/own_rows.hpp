// The rows of a tile that a model with angles or impacts has for itself.
#pragma once

#include "kernels/portability.hpp"

namespace shoal::kernel {

/// What is kept of an angle's progress. It is measured in stretches of time, whose scatter gives
/// the error of the rotation number.
enum class Winding {
  phase,    ///< A WindingPhase.
  rotation, ///< In turns per unit of time.
  error,
  first_turns, ///< At the start,
  first_time,
  mark_turns, ///< and at the end of the last stretch.
  mark_time,
  squared_turns, ///< Sums over the stretches.
  turns_by_time,
  squared_time,
  count
};

enum WindingPhase { winding_is_off, winding_starts, winding_is_on };

struct OwnRows {
  i64 first;
  int angles; ///< The number of variables, if any of them is an angle.
  bool has_windings;

  /// An angle less its whole turns. The state's row has it with them, and so with fewer digits.
  [[nodiscard]] SHOAL_SHARED int wrapped(int i) const { return static_cast<int>(first) + i; }
  [[nodiscard]] SHOAL_SHARED int of(Winding value, int i) const {
    return wrapped(angles) + static_cast<int>(value) * angles + i;
  }
  /// The greatest speed at which an event's surface was hit.
  [[nodiscard]] SHOAL_SHARED int impact(int event) const {
    return (has_windings ? of(Winding::count, 0) : wrapped(angles)) + event;
  }
};

} // namespace shoal::kernel
