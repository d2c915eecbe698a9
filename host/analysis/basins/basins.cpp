#include "host/analysis/basins/basins.hpp"

#include "host/analysis/basins/table.hpp"

namespace shoal {

std::unique_ptr<Analysis> BasinSettings::prepare(Setup& setup) const {
  return setup.decides ? basins_until_decided(setup, *this) : basins_for_given_times(setup, *this);
}

Command basins_command() {
  return {"basins",
          "Attractors and their basins",
          "shoal basins basin-example --vary x=-4:4:300 --vary y=-4:4:300 -o basins.h5",
          read_settings<BasinSettings>,
          {{"more of the undecided cells are searched, and errors include the tolerance's bias"},
           time_in_floats,
           switches_and_angles,
           {"attractors that lie close together are told apart, however far away some starts are"},
           stiff_cells,
           located_walls,
           shifted_eigenvalues}};
}

} // namespace shoal
