#include "host/study/stiffness.hpp"

#include "host/base/text.hpp"
#include "host/codegen/sparsity.hpp"
#include "host/device/interpreted_model.hpp"
#include "host/model/switching/switching.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// The two middle stages of rk4 have the same time. Their rates differ by about the fastest
/// eigenvalue times the difference of their states (Hairer and Wanner, Solving Ordinary
/// Differential Equations II, IV.2).
bool turns_unstable(const InterpretedModel& model, InterpretedModel::Vector x, double dt, int steps,
                    double limit) {
  std::array<InterpretedModel::Vector, 4> k{};
  InterpretedModel::Vector y{};
  for (int step = 0; step < steps; ++step) {
    for (int stage = 0; const double share : {0.0, 0.5, 0.5, 1.0}) {
      kernel::displace(model, x.data(), share * dt, k.at(std::max(stage - 1, 0)).data(), y.data());
      model.drift({(step + share) * dt}, y.data(), k.at(stage++).data());
    }
    double states = 0;
    double rates = 0;
    for (int i = 0; i < model.size(); ++i) {
      states = std::max(states, std::abs(k[1][i] - k[0][i]) * dt / 2 + 1e-12 * std::abs(x[i]));
      rates = std::max(rates, std::abs(k[2][i] - k[1][i]));
      x[i] += dt * (k[0][i] + 2 * (k[1][i] + k[2][i]) + k[3][i]) / 6;
    }
    if (dt * rates > limit * states) {
      return true;
    }
    model.confine(x.data());
  }
  return false;
}

bool exceeds_in_trial(const Setup& setup, double dt, int most_steps, double limit) {
  const Model& model = setup.model;
  const int steps = std::min(std::max(50'000 / model.graph.size(), 10), most_steps);
  InterpretedModel interpreted(model, {});
  return std::ranges::any_of(setup.spread_cells(9), [&](std::int64_t cell) {
    CellValues values(model, setup.grid, {cell});
    interpreted.parameters() = values.first_parameters();
    InterpretedModel::Vector x{};
    for (int i = 0; i < model.size(); ++i) {
      x[i] = values.start(i)[0];
    }
    return turns_unstable(interpreted, x, dt, steps, limit);
  });
}

/// What a model only suggests gives way.
void give_up_stiff_method(Setup& setup, long long limit) {
  const Word& flag = setup.settings.method;
  const std::string cause =
      fmt::format("the equations are too closely coupled for 'stiff': their Jacobian's factors "
                  "have more than {} entries, which is the limit for {}.",
                  with_commas(limit), setup.command);
  if (flag.is_from_user()) {
    throw InputError(flag.place(), cause + " Choose 'adaptive'.");
  }
  setup.warnings.push_back(cause + " The run takes 'adaptive'.");
  setup.method = usual_pair;
  flag.record(std::string(setup.method.name));
}

} // namespace

bool is_unstable_at(const Setup& setup, double dt) {
  return exceeds_in_trial(setup, dt, 1000, 2);
}

void warn_of_unstable_step(Setup& setup) {
  constexpr double limit_of_rk4 = 2.79; // Those of the other methods are lower.
  const Method& method = setup.method;
  // A jump between two stages would pass for a fast rate.
  if (!method.is_adaptive && !method.for_maps && !setup.is_noisy() &&
      count_switches(setup.model).jumps == 0 &&
      exceeds_in_trial(setup, setup.stepping.dt, 3, limit_of_rk4)) {
    setup.warnings.push_back(fmt::format(
        "the equations are too stiff at the start for fixed steps of {}, whose errors then grow "
        "without bound. Lower --dt, or add --method stiff, for which that is the longest step.",
        setup.stepping.dt));
  }
}

void provide_for_stiffness(Setup& setup, bool has_tangents) {
  const bool is_chosen = setup.method.is_implicit;
  if (setup.model.has_delays() && is_chosen && has_tangents) {
    throw InputError(setup.settings.method.place(),
                     fmt::format("with delays, 'stiff' carries no tangent vectors, which {} needs. "
                                 "Choose 'adaptive'.",
                                 setup.command));
  }
  if (setup.model.has_delays() && !is_chosen) {
    return;
  }
  if (!is_chosen && (!setup.method.is_adaptive || setup.settings.method.is_given())) {
    return;
  }
  const Sparsity sparsity(setup.model);
  if (!sparsity.fits(has_tangents)) {
    if (is_chosen) {
      give_up_stiff_method(setup, has_tangents ? max_tangent_slots : max_slots);
    }
    return;
  }
  Stepping& stepping = setup.stepping;
  stepping.stiff = is_chosen ? kernel::StiffLanes::all : kernel::StiffLanes::by_evidence;
  stepping.is_guarded = sparsity.is_guarded();
  // Where long steps could pass over an oscillation that begins to grow, they are a last resort.
  stepping.least_gain = stepping.is_guarded ? 256 : 4096;
}

} // namespace shoal
