#include "host/analysis/shared_flags.hpp"

namespace shoal {

const std::vector<Flag>& shared_flags() {
  static const std::vector<Flag> flags{
      {"set", "NAME=VALUE", "A parameter or a starting value", true},
      {"vary", "NAME=A:B:COUNT", "A grid axis, ends included; also A:B:COUNT:log or V1,V2", true},
      {"follow", "NAME:up|down|both", "Along this axis, start each cell where the last one ended"},
      {"transient", "T", "Time discarded at the start (iterations for a map)"},
      {"time", "T", "Time observed after that"},
      {"method", "NAME", "adaptive, euler, heun, rk4, euler-maruyama or stochastic-heun"},
      {"dt", "STEP", "The time step; with --method adaptive, the longest one"},
      {"tolerance", "EPS", "The relative error of an adaptive step (default 1e-6)"},
      {"max-steps", "N", "Adaptive steps after which a cell is stiff (default 1e7)"},
      {"paths", "N", "Noisy paths in each cell"},
      {"no-noise", "", "Drop the model's noise"},
      {"seed", "S", "The seed of all random numbers (default 1)"},
      {"device", "NAME", "auto, gpu (all of them), gpu:N, cpu or reference"},
      {"threads", "N", "CPU threads (default: all)"},
      {"precision", "NAME", "double (the default) or single"},
      {"vectors", "NAME", "auto, avx512, avx2 or portable; results do not depend on it"},
      {"tile", "N", "Trajectories computed together; results do not depend on it"},
      {"dry-run", "", "Compile and print the plan, but run nothing"},
      {"arch", "sm_XX", "With --dry-run: compile for this GPU, and print registers and spills"},
      {"output", "FILE.h5", "The result (default MODEL-COMMAND.h5)"},
      {"force", "", "Overwrite an existing result"},
      {"checkpoint", "SECONDS", "Time between checkpoints (default 10)"},
      {"no-plot", "", "Draw no picture"},
      {"quiet", "", "Print only warnings and errors"},
      {"config", "FILE", "Read flags from a TOML file"},
      {"size", "NAME", "With --config: let the file's [sizes.NAME] override it"},
  };
  return flags;
}

} // namespace shoal
