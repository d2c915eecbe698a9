// The register of steppers. A new one is a file in kernels/steppers and a row here.
#pragma once

#include "all_steppers.hpp" // The build lists kernels/steppers in it.
#include "host/model/source.hpp"

#include <array>
#include <string_view>
#include <tuple>

namespace shoal {

struct Method {
  std::string_view name;              ///< As --method takes it.
  std::string_view stepper;           ///< The type in shoal::kernel.
  std::string_view header;            ///< In kernels/steppers.
  Calculus calculus = Calculus::none; ///< That a stochastic stepper converges to.
  // The rest is what the stepper says of itself.
  bool for_maps = false;
  bool is_adaptive = false;
  bool jumps = false; ///< Whether it fires reactions one at a time.
  bool is_implicit = false;
  bool expands = false; ///< Whether it has a series in place of stages.
  int stages = 1;
  int order = 0;
  int terms = 0;
  int (*kept_rows)(int variables) = nullptr;

  [[nodiscard]] constexpr bool is_noisy() const { return jumps || calculus != Calculus::none; }
};

template <class S>
struct MethodRow : Method {
  using Stepper = S;

  constexpr MethodRow(std::string_view name, std::string_view stepper, std::string_view header,
                      Calculus calculus = Calculus::none)
      : Method{name,        stepper,    header,    calculus, S::iterates, S::adaptive, S::jumps,
               S::implicit, S::expands, S::stages, S::order, S::terms,    S::kept_rows} {}
};

inline constexpr std::tuple method_rows{
    MethodRow<kernel::Euler>("euler", "Euler", "deterministic.hpp"),
    MethodRow<kernel::Heun>("heun", "Heun", "deterministic.hpp"),
    MethodRow<kernel::Rk4>("rk4", "Rk4", "deterministic.hpp"),
    MethodRow<kernel::Iteration>("iterate", "Iteration", "deterministic.hpp"),
    MethodRow<kernel::EulerMaruyama>("euler-maruyama", "EulerMaruyama", "stochastic.hpp",
                                     Calculus::ito),
    MethodRow<kernel::StochasticHeun>("stochastic-heun", "StochasticHeun", "stochastic.hpp",
                                      Calculus::stratonovich),
    MethodRow<kernel::Tsitouras>("adaptive", "Tsitouras", "tsitouras.hpp"),
    MethodRow<kernel::Dop853>("dop853", "Dop853", "dop853.hpp"),
    MethodRow<kernel::Taylor>("taylor", "Taylor", "taylor.hpp"),
    MethodRow<kernel::Rodas>("stiff", "Rodas", "rodas.hpp"),
    // A map takes no choice of method, so its two steppers share a name. Like Ito's, its noise
    // has the coefficient at the start of a step.
    MethodRow<kernel::NoisyIteration>("iterate", "NoisyIteration", "stochastic.hpp", Calculus::ito),
    // The model decides which of these two a run takes.
    MethodRow<kernel::DirectMethod>("gillespie", "DirectMethod", "gillespie.hpp"),
    MethodRow<kernel::Thinning>("gillespie", "Thinning", "gillespie.hpp"),
};

inline constexpr auto methods =
    std::apply([](const auto&... row) { return std::array{Method(row)...}; }, method_rows);

/// The default with a tolerance. It also makes the decisions of a run with Taylor's method.
inline constexpr Method usual_pair = std::get<MethodRow<kernel::Tsitouras>>(method_rows);
/// Takes over the trajectories that prove stiff.
inline constexpr Method stiff_method = std::get<MethodRow<kernel::Rodas>>(method_rows);

} // namespace shoal
