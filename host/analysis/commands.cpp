#include "host/analysis/analysis.hpp"
#include "host/analysis/basins/basins.hpp"
#include "host/analysis/ensemble/ensemble.hpp"
#include "host/analysis/equilibria/equilibria.hpp"
#include "host/analysis/exact/exact.hpp"
#include "host/analysis/lyapunov/lyapunov.hpp"
#include "host/analysis/orbit/orbit.hpp"
#include "host/analysis/passage/passage.hpp"
#include "host/analysis/simulate/simulate.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

const std::vector<Command>& all_commands() {
  static const std::vector<Command> commands{
      simulate_command(),   lyapunov_command(), orbit_command(),   basins_command(),
      equilibria_command(), ensemble_command(), passage_command(), exact_command(),
  };
  return commands;
}

const Command& find_command(const std::string& name) {
  const auto index = index_of(all_commands(), name);
  if (!index) {
    throw InputError(fmt::format("unknown command '{}'.{}", printable(name),
                                 suggest(name, names_of(all_commands()))));
  }
  return all_commands()[*index];
}

} // namespace shoal
