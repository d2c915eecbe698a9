#include "host/analysis/common/strobe.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {

void StrobeSettings::add_to(ModelSource& source) {
  const bool is_none =
      flag.is_given() && trim(flag.text().text) == "none" && !index_of(source.parameters, "none");
  period = is_none ? Extra() : Extra(source, flag);
}

void StrobeSettings::take_from_events(ModelSource& source) {
  std::optional<Located> longest;
  for (const EventSource& event : source.events) {
    if (event.period && !longest) {
      longest = event.period;
    } else if (event.period && event.period->text != longest->text) {
      longest->text = fmt::format("max({}, {})", longest->text, event.period->text);
    }
  }
  if (longest) {
    period = Extra(source, *longest);
    flag.record(longest->text);
  }
}

double StrobeSettings::fit_step(Setup& setup) const {
  if (!period) {
    return 0;
  }
  const std::vector<double> periods =
      CellValues(setup.model, setup.grid, setup.spread_cells(4096))(period.fixed_node(setup.model))
          .values;
  for (const double value : periods) {
    if (!(value > 0) || !std::isfinite(value) ||
        (setup.model.is_map() && value != std::round(value))) {
      throw InputError(flag.place(), fmt::format("the period must be positive{}, not {}.",
                                                 setup.model.is_map() ? " and whole" : "", value));
    }
  }
  setup.limit_step(std::ranges::min(periods) / 4);
  if (periods.size() > 1) {
    return 0;
  }
  if (!setup.method.is_adaptive) {
    const double steps = setup.in_steps(periods[0], flag);
    setup.stepping.dt =
        steps == std::ceil(steps) ? setup.stepping.dt : periods[0] / std::ceil(steps);
    setup.settings.dt.record(setup.stepping.dt);
  }
  return periods[0];
}

} // namespace shoal
