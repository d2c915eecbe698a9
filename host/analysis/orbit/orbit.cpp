#include "host/analysis/orbit/orbit.hpp"

#include "host/analysis/orbit/records.hpp"

namespace shoal {

/// A section that the user asks for replaces a period that the model suggests, and the reverse.
void OrbitSettings::amend(ModelSource& source) {
  if (strobe.flag.prevails_over(section)) {
    strobe.add_to(source);
  }
  if (!strobe.flag.is_given() && !section.is_given()) {
    strobe.take_from_events(source);
  }
  if (section.prevails_over(strobe.flag)) {
    source.section = section.text();
    section.record(section.text().text);
  }
}

std::unique_ptr<Analysis> OrbitSettings::prepare(Setup& setup) const {
  return setup.decides ? orbit_until_decided(setup, *this) : orbit_for_given_times(setup, *this);
}

Command orbit_command() {
  return {"orbit",
          "Bifurcation diagrams, periods, sections and return maps",
          "shoal orbit logistic-map --vary r=2.8:4:1000 -o doublings.h5",
          read_settings<OrbitSettings>,
          {{"a period or a fixed point is confirmed by Newton's method"},
           time_in_floats,
           switches_and_angles,
           stiff_cells,
           located_walls,
           shifted_eigenvalues,
           rare_groups,
           taylor_steps,
           repeated_orbits,
           unseen_by_steps}};
}

} // namespace shoal
