#include "host/analysis/exact/solver.hpp"

namespace shoal {

void put_arrival(Cells& cell, const Wanted& wanted, int condition, std::size_t conditions) {
  put_moments(cell, {-INFINITY, -INFINITY}, wanted.ids.time, wanted.ids.log10_time);
  cell[wanted.ids.probability].resize(conditions);
  cell[wanted.ids.probability][condition] = 1;
  if (!wanted.times.empty()) {
    const std::vector<double> zeros(wanted.times.size());
    put_curves(cell, wanted.ids, {zeros, zeros, zeros});
  }
}

void put_curves(Cells& cell, const ExactDatasets& ids, exact::Curves curves) {
  cell[ids.survival] = std::move(curves.survival);
  cell[ids.survival_error] = std::move(curves.error);
  cell[ids.density] = std::move(curves.density);
}

} // namespace shoal
