// How the judge finds that a cell is stiff.
#pragma once

#include "kernels/decision/cell.hpp"
#include "kernels/observers/stiffness_test.hpp"

namespace shoal::kernel {

/// After a watch: whether stability has held its steps back, while the state crept.
template <class Model>
SHOAL_CALLED bool proves_stiff(const JudgedCell<Model>& cell,
                               const typename JudgedCell<Model>::Linearized& here) {
  const double step = cell[Value::typical_step];
  const double least_gain = cell.launch.least_gain;
  bool is_slow = cell[Value::work] >= 16 * least_gain && cell[Value::rest_time] == 0 &&
                 step * least_gain < cell[Value::step_limit];
  for (int i = 0; i < cell.size() && is_slow; ++i) {
    const double size = cell.goes_round(i) ? cell(Each::extent, i) : abs(cell.state(i));
    is_slow =
        is_slow_beside(4 * step, here.rate[i], size, cell[Value::tolerance], cell(Each::noise, i));
  }
  if (!is_slow) {
    return false;
  }
  auto jacobian = here.jacobian;
  Eigenvalue values[JudgedCell<Model>::capacity];
  find_eigenvalues(jacobian, values);
  double radius = 0;
  for (int i = 0; i < cell.size(); ++i) {
    radius = larger(values[i].modulus(), radius);
  }
  return step * radius > 1;
}

} // namespace shoal::kernel
