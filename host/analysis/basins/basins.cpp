#include "host/analysis/basins/basins.hpp"

#include "host/analysis/basins/table.hpp"
#include "host/model/delays.hpp"

namespace shoal {

std::unique_ptr<Analysis> BasinSettings::prepare(Setup& setup) const {
  if (setup.model.has_delays()) {
    if (!setup.can_decide) {
      refuse_delays(setup.model,
                    "with delays, basins runs each cell until it is decided. It cannot, since " +
                        setup.obstacle + ". Use measure.");
    }
    if (echoes_of(setup.model).each == 0) {
      refuse_delays(
          setup.model,
          "the limit for basins is 64 variables, of which each delayed one counts twice.");
    }
    setup.decides = true; // Given times only limit it.
  }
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
           shifted_eigenvalues,
           rare_groups,
           unseen_by_steps}};
}

} // namespace shoal
