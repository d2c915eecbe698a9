#include "host/exact/side.hpp"

#include <algorithm>

namespace shoal::exact {
namespace {

bool is_inside(const Diffusion& diffusion, double x) {
  return x > diffusion.bounds[0] && x < diffusion.bounds[1] && diffusion.at({x}).is_regular();
}

/// A distance from the start that lies short of the thresholds and the other boundary, or zero.
double room_towards(const Diffusion& diffusion, int direction) {
  double room = diffusion.unit();
  double length = room;
  for (int round = 0; round < 40; ++round, length /= 2) {
    const double x = diffusion.start + direction * length;
    bool is_free = is_inside(diffusion, x);
    for (int c = 0; c < std::ssize(diffusion.equation.events) && diffusion.has_thresholds; ++c) {
      is_free = is_free && diffusion.event(c, {x})[0] > 0;
    }
    room = is_free ? room : round < 30 ? length / 2 : 0;
  }
  return room;
}

/// The order of the time to cross a distance from the start, by noise or by drift.
double crossing_time(const Diffusion& diffusion, double offset) {
  const Local local = diffusion.at({diffusion.start + offset});
  return offset * offset / local.variance[0] / std::max(1.0, std::abs(offset * local.slope[0]));
}

} // namespace

Diffusion off_boundary(const Diffusion& diffusion) {
  const double start = diffusion.start;
  if (start < diffusion.bounds[0] || start > diffusion.bounds[1] || is_inside(diffusion, start)) {
    return diffusion;
  }
  const std::array rooms{room_towards(diffusion, -1), room_towards(diffusion, 1)};
  if ((rooms[0] > 0) == (rooms[1] > 0)) {
    return diffusion;
  }
  const double room = rooms[1] - rooms[0];
  // Beside any boundary but zero, the side needs some digits of the distance.
  const double offset =
      start == 0 ? 1e-12 * room
                 : std::copysign(std::max(1e-6 * std::abs(room), 1e-9 * std::abs(start)), room);
  if (!(crossing_time(diffusion, offset) < 1e-5 * crossing_time(diffusion, room))) {
    return diffusion;
  }
  Diffusion moved = diffusion;
  moved.start += offset;
  moved.extent = std::abs(room);
  return Side(moved, room > 0 ? 0 : 1).keeps_paths() ? diffusion : moved;
}

} // namespace shoal::exact
