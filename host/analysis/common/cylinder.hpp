// The circles of a model's angles in one cell, for states that have reached the host.
#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// States come one after the other. Without angles, nothing here changes them.
struct Cylinder {
  Cylinder() = default;
  Cylinder(const Setup& setup, std::int64_t cell);

  /// Brings each angle into the range in which results show it.
  void wrap(std::span<double> states) const;
  /// Takes whole turns off, so that the states lie together, with their middle in that range.
  void gather(std::span<double> states) const;

  std::vector<double> circles; ///< For each variable and each of its kernel::Echoes, or for none.
  std::vector<int> leads;
  bool is_map = false;

private:
  template <class Turns>
  void take_off(std::span<double> states, int lead, Turns turns_of) const;
};

} // namespace shoal
