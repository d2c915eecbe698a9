#include "host/analysis/strobe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {

void add_strobe(ModelSource& source, Options& options) {
  // A section that the user asks for replaces a period that the model suggests.
  if (options.has("strobe") &&
      !(options.has("section") && options.layer_of("section") < options.layer_of("strobe"))) {
    source.flags.push_back({"strobe", options.all("strobe").back()});
    options.note("strobe", options.text("strobe"));
  }
}

double fit_step_to_strobe(Setup& setup) {
  if (!setup.model.flags.contains("strobe")) {
    return 0;
  }
  const std::vector<double> periods =
      CellValues(setup.model, setup.grid, setup.spread_cells(4096))(setup.fixed_flag("strobe"))
          .values;
  for (const double period : periods) {
    if (!(period > 0) || !std::isfinite(period) ||
        (setup.model.is_map() && period != std::round(period))) {
      throw InputError(setup.options.place("strobe"),
                       fmt::format("the period must be positive{}, not {}.",
                                   setup.model.is_map() ? " and whole" : "", period));
    }
  }
  setup.limit_step(std::ranges::min(periods) / 4);
  if (periods.size() > 1) {
    return 0;
  }
  if (!setup.method.is_adaptive) {
    const double steps = setup.in_steps(periods[0], "strobe");
    setup.stepping.dt =
        steps == std::ceil(steps) ? setup.stepping.dt : periods[0] / std::ceil(steps);
    setup.options.note("dt", setup.stepping.dt);
  }
  return periods[0];
}

} // namespace shoal
