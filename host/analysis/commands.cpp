#include "host/analysis/commands.hpp"

#include "host/analysis/basins/basins.hpp"
#include "host/analysis/common/forcing_times.hpp"
#include "host/analysis/convergence/convergence.hpp"
#include "host/analysis/curve/curve.hpp"
#include "host/analysis/ensemble/ensemble.hpp"
#include "host/analysis/equilibria/equilibria.hpp"
#include "host/analysis/exact/exact.hpp"
#include "host/analysis/lyapunov/lyapunov.hpp"
#include "host/analysis/measure/measure.hpp"
#include "host/analysis/orbit/orbit.hpp"
#include "host/analysis/passage/passage.hpp"
#include "host/analysis/simulate/simulate.hpp"

namespace shoal {
namespace {

std::vector<Command> with_survey(std::vector<Command> commands) {
  for (Command& command : commands) {
    command.survey = limit_step_to_pulses;
  }
  return commands;
}

} // namespace

Commands all_commands() {
  static const std::vector<Command> commands = with_survey({
      simulate_command(),
      measure_command(),
      lyapunov_command(),
      orbit_command(),
      basins_command(),
      equilibria_command(),
      ensemble_command(),
      passage_command(),
      exact_command(),
      curve_command(),
      convergence_command(),
  });
  return commands;
}

} // namespace shoal
