#include "host/present/commands.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

const Presenter& presenter_for(const ResultFile& result) {
  static const std::vector<Presenter> presenters{
      {"simulate", summarize_simulate, draw_simulate},
      {"lyapunov", summarize_lyapunov, draw_lyapunov},
      {"orbit", summarize_orbit, draw_orbit},
      {"basins", summarize_basins, draw_basins},
      {"equilibria", summarize_equilibria, draw_equilibria},
      {"ensemble", summarize_ensemble, draw_ensemble},
      {"passage", summarize_passage, draw_passage},
      {"exact", summarize_exact, draw_exact},
  };
  const std::string name = result.text("command");
  const auto index = index_of(presenters, name);
  if (!index) {
    throw InputError(
        {result.path().string()},
        fmt::format("this is a result of '{}', which this shoal does not have. Upgrade "
                    "to read it.",
                    printable(name)));
  }
  return presenters[*index];
}

} // namespace shoal
