#include "host/study/step_bias.hpp"

#include "host/device/interpreted_model.hpp"
#include "kernels/math/eigenvalues.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

std::vector<kernel::Eigenvalue> eigenvalues_at_starts(const Setup& setup) {
  const Model& model = setup.model;
  const int n = model.size();
  std::vector<kernel::Eigenvalue> all;
  if (!setup.is_diffusion() || n > max_linearized) {
    return all;
  }
  for (const std::int64_t cell : setup.spread_cells(n > 8 ? 2 : 16)) {
    CellValues values(model, setup.grid, {cell});
    InterpretedModel interpreted(model, {});
    interpreted.parameters() = values.first_parameters();
    InterpretedModel::Vector x{};
    for (int i = 0; i < n; ++i) {
      x[i] = values.start(i)[0];
    }
    const auto jacobian = std::make_unique<InterpretedModel::Jacobian>();
    interpreted.linearize({0}, x.data(), InterpretedModel::Vector().data(), *jacobian);
    kernel::Matrix<max_linearized> transposed(n);
    for (int j = 0; j < n; ++j) {
      InterpretedModel::Vector unit{};
      unit[j] = 1;
      interpreted.apply(*jacobian, unit.data(), transposed[j]);
    }
    all.resize(all.size() + n);
    kernel::find_eigenvalues(transposed, all.data() + all.size() - n);
  }
  std::erase_if(all, [](const auto& value) { return !std::isfinite(value.modulus()); });
  return all;
}

} // namespace

void warn_of_coarse_step(Setup& setup) {
  double fastest = 0;
  for (const kernel::Eigenvalue& value : eigenvalues_at_starts(setup)) {
    fastest = std::max(fastest, value.modulus());
  }
  if (fastest * setup.stepping.dt > 0.25) {
    setup.warnings.push_back(
        fmt::format("the step is too coarse: the dynamics have a time scale of {:.2g} at the "
                    "start, and a step of {} biases the statistics. Try --dt {:.1g}.",
                    1 / fastest, setup.stepping.dt, 0.03 / fastest));
  }
}

void warn_of_outward_spiral(Setup& setup, double duration) {
  if (setup.method.name != "euler-maruyama") {
    return;
  }
  // An eigenvalue a + ib grows at the rate a + h b^2/2 under steps of h. That counts against the
  // damping, or against the run's length where there is little.
  for (const kernel::Eigenvalue& value : eigenvalues_at_starts(setup)) {
    const double gain = setup.stepping.dt * value.imaginary * value.imaginary / 2;
    if (gain > 0.1 * std::max(std::abs(value.real), 1 / duration)) {
      setup.warnings.push_back(fmt::format(
          "the motion oscillates at the start, and Euler's steps of {} make it grow at a false "
          "rate of {:.2g}, which inflates variances. Give --method stochastic-heun.",
          setup.stepping.dt, gain));
      return;
    }
  }
}

} // namespace shoal
