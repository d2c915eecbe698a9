// What the judge needs to know of the switches and events around a point.
#pragma once

#include "kernels/switching/modes.hpp"

namespace shoal::kernel {

/// Gives a model the modes of a point, and moves that on to any surface that holds it.
template <class Model>
SHOAL_CALLED void take_modes([[maybe_unused]] const Model& model, [[maybe_unused]] double time,
                             [[maybe_unused]] double* x) {
  if constexpr (has_switches<Model>) {
    const Modes<Model, double> modes{model};
    modes.read_clocks(true, just_after(time));
    modes.find(true, model.at(just_after(time)), x);
  }
}

/// Moves x on to the surfaces that hold the point `from`. False if the threshold of an event lies
/// between the two, since a trajectory from x would then miss that event.
template <class Model>
SHOAL_CALLED bool keep_modes(const Model& model, double time, double* from, double* x) {
  take_modes(model, time, from);
  const Modes<Model, double> modes{model};
  const auto forcing = model.at(just_after(time));
  for (int round = 0; round < 3; ++round) {
    modes.hold(true, forcing, x);
  }
  double sides[Modes<Model, double>::capacity];
  model.template evaluate<Hybrid::sides>(forcing, x, x, sides);
  bool is_same = true;
  for (int k = model.switches(); k < model.triggers(); ++k) {
    is_same = is_same && (sides[k] < 0) == (modes.side(k) < 0);
  }
  return is_same;
}

/// Under the present modes. Sliding takes one direction, and a contact a position and a velocity.
template <class Model>
SHOAL_INLINE int held_directions([[maybe_unused]] const Model& model) {
  int count = 0;
  if constexpr (has_switches<Model>) {
    for (int k = 0; k < model.triggers(); ++k) {
      count += model.mode[held_mode(k)] == 0 ? 0 : k < model.switches() ? 1 : 2;
    }
  }
  return count;
}

/// Whether motion within `reach` of a fixed point, in each variable, meets no event and no jump. A
/// jump does not count if the point is fixed on both its sides, as under a drag of v^2 sign(v).
/// `rest` is the rate below which each variable rests. The model has the modes of the point.
template <class Model>
SHOAL_CALLED bool
is_clear_of_jumps([[maybe_unused]] const Model& model, [[maybe_unused]] const double* point,
                  [[maybe_unused]] const double* reach, [[maybe_unused]] const double* rest) {
  bool is_clear = true;
  if constexpr (has_switches<Model>) {
    const auto forcing = model.at(0.0);
    for (int k = 0; k < model.triggers() && is_clear; ++k) {
      const SurfaceAt<Model, double> surface(model, forcing, point, k);
      double span = 0;
      for (int i = 0; i < model.size(); ++i) {
        span += abs(surface.gradient()[i]) * reach[i];
      }
      if (!surface.has(jumps_across) || !(abs(surface[SurfaceValue::value]) <= 2 * span)) {
        continue;
      }
      is_clear = k < model.switches() && !surface.has(is_staircase);
      const double side = model.mode[side_mode(k)];
      for (int other = -1; other <= 1 && is_clear; other += 2) {
        double rate[Model::capacity];
        model.mode[side_mode(k)] = other;
        model.drift(forcing, point, rate);
        for (int i = 0; i < model.size(); ++i) {
          is_clear = is_clear && abs(rate[i]) <= rest[i];
        }
      }
      model.mode[side_mode(k)] = side;
    }
  }
  return is_clear;
}

} // namespace shoal::kernel
