#include "host/analysis/analysis.hpp"
#include "host/analysis/lyapunov/lyapunov.hpp"
#include "host/analysis/simulate/simulate.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

namespace shoal {

const std::vector<Command>& all_commands() {
  static const std::vector<Command> commands{
      simulate_command(),
      lyapunov_command(),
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
