// The register of steppers. A new one is a template in kernels/steppers and a row here.
#pragma once

#include "host/model/source.hpp"
#include "kernels/steppers/adaptive.hpp"
#include "kernels/steppers/stochastic.hpp"

#include <array>
#include <string_view>
#include <tuple>

namespace shoal {

struct Method {
  std::string_view name;    ///< As --method takes it.
  std::string_view stepper; ///< The type in shoal::kernel.
  std::string_view header;
  Calculus calculus = Calculus::none; ///< That a stochastic stepper converges to.
  bool for_maps = false;
  bool is_adaptive = false;

  [[nodiscard]] constexpr bool is_noisy() const { return calculus != Calculus::none; }
};

template <class S>
struct MethodRow : Method {
  using Stepper = S;
};

inline constexpr std::string_view deterministic_steppers = "kernels/steppers/deterministic.hpp";
inline constexpr std::string_view stochastic_steppers = "kernels/steppers/stochastic.hpp";

inline constexpr std::tuple method_rows{
    MethodRow<kernel::Euler>{{"euler", "Euler", deterministic_steppers}},
    MethodRow<kernel::Heun>{{"heun", "Heun", deterministic_steppers}},
    MethodRow<kernel::Rk4>{{"rk4", "Rk4", deterministic_steppers}},
    MethodRow<kernel::Iteration>{
        {"iterate", "Iteration", deterministic_steppers, Calculus::none, true}},
    MethodRow<kernel::EulerMaruyama>{
        {"euler-maruyama", "EulerMaruyama", stochastic_steppers, Calculus::ito}},
    MethodRow<kernel::StochasticHeun>{
        {"stochastic-heun", "StochasticHeun", stochastic_steppers, Calculus::stratonovich}},
    MethodRow<kernel::Tsitouras>{
        {"adaptive", "Tsitouras", "kernels/steppers/adaptive.hpp", Calculus::none, false, true}},
};

inline constexpr auto methods =
    std::apply([](const auto&... row) { return std::array{Method(row)...}; }, method_rows);

} // namespace shoal
