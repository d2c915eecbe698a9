#include "host/analysis/common/cylinder.hpp"

#include "host/model/delays.hpp"
#include "kernels/systems/angles.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {

Cylinder::Cylinder(const Setup& setup, std::int64_t cell) : is_map(setup.model.is_map()) {
  if (setup.model.has_angles()) {
    CellValues values(setup.model, setup.grid, {cell});
    const kernel::Echoes echoes = echoes_of(setup.model);
    for (int k = 0, n = setup.model.size(); k < echoes.coordinates(n); ++k) {
      const Variable& variable = setup.model.variables[echoes.variable_of(k, n)];
      circles.push_back(variable.is_angle() ? values(variable.circle)[0] : 0);
      leads.push_back(variable.lead);
    }
  }
}

template <class Turns>
void Cylinder::take_off(std::span<double> states, int lead, Turns turns_of) const {
  for (std::size_t k = 0; k < states.size(); k += leads.size()) {
    const double turns = turns_of(states[k + lead]);
    for (std::size_t i = 0; i < leads.size(); ++i) {
      states[k + i] =
          leads[i] == lead ? std::fma(-turns, circles[i], states[k + i]) : states[k + i];
    }
  }
}

void Cylinder::wrap(std::span<double> states) const {
  for (int i = 0; i < std::ssize(leads); ++i) {
    if (leads[i] == i) {
      take_off(states, i,
               [&](double x) { return kernel::turns_beyond_range(x, circles[i], is_map); });
    }
  }
}

void Cylinder::gather(std::span<double> states) const {
  wrap(states);
  for (int i = 0; i < std::ssize(leads) && !states.empty(); ++i) {
    std::vector<double> angles;
    for (std::size_t k = i; k < states.size() && leads[i] == i; k += leads.size()) {
      angles.insert(angles.end(), std::isfinite(states[k]) ? 1 : 0, states[k]);
    }
    std::ranges::sort(angles);
    // The circle is cut in its widest gap. States that go all round it stay as they are.
    double widest =
        angles.empty() ? 0 : std::max(angles.front() + circles[i] - angles.back(), circles[i] / 8);
    std::size_t cut = 0;
    for (std::size_t k = 1; k < angles.size(); ++k) {
      cut = angles[k] - angles[k - 1] > widest ? k : cut;
      widest = std::max(angles[k] - angles[k - 1], widest);
    }
    if (cut > 0) {
      const double middle = (angles[cut] + angles[cut - 1] + circles[i]) / 2;
      const double turns = kernel::turns_beyond_range(middle, circles[i], is_map);
      take_off(states, i, [&](double x) { return x < angles[cut] ? turns - 1 : turns; });
    }
  }
}

} // namespace shoal
