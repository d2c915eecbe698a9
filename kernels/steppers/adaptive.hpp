// An embedded Runge-Kutta pair: Tsitouras's 5(4), Comput. Math. Appl. 62 (2011) 770.
#pragma once

#include "kernels/steppers/deterministic.hpp"

namespace shoal::kernel {

/// The slopes of one attempted step, and what is made from them.
template <int Capacity, class R>
struct Slopes {
  R k[7][Capacity];

  /// The sum of the first slopes of variable i with these weights.
  template <class... Rest>
  [[nodiscard]] SHOAL_INLINE R sum(int i, double first, Rest... rest) const {
    R total = convert<R>(first) * k[0][i];
    int stage = 1;
    ((total = fma(convert<R>(rest), k[stage++][i], total)), ...);
    return total;
  }

  /// The fifth-order result less the fourth-order one, per unit of time.
  [[nodiscard]] SHOAL_INLINE R error(int i) const {
    return sum(i, -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995,
               -0.1447110071732629, 0.5823571654525552, -0.45808210592918697, 0.015151515151515152);
  }

  /// The leading coefficient of the pair's quartic through the step, per unit of time.
  [[nodiscard]] SHOAL_INLINE R quartic(int i) const {
    return sum(i, -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902,
               47.37952196281928, -34.87065786149661, 2.5);
  }
};

struct Tsitouras {
  static constexpr bool stochastic = false;
  static constexpr bool adaptive = true;
  static constexpr int stages = 7;

  /// Takes the slope at x in slopes.k[0]. Leaves the result in y, and its slope in slopes.k[6].
  template <class System, class R, class Store>
  SHOAL_INLINE static void attempt(const System& system, const Step<R, Wide<R>>& step, const R* x,
                                   Store& slopes, R* y) {
    const auto stage = [&](const auto& forcing, auto... weights) SHOAL_LAMBDA {
      SHOAL_UNROLL
      for (int i = 0, n = system.size(); i < n; ++i) {
        y[i] = fma(step.h, slopes.sum(i, weights...), x[i]);
      }
      system.drift(forcing, y, slopes.k[sizeof...(weights)]);
    };
    stage(system.at(step.time(0.161)), 0.161);
    stage(system.at(step.time(0.327)), -0.008480655492356989, 0.335480655492357);
    stage(system.at(step.time(0.9)), 2.8971530571054935, -6.359448489975075, 4.3622954328695815);
    stage(system.at(step.time(0.9800255409045097)), 5.325864828439257, -11.748883564062828,
          7.4955393428898365, -0.09249506636175525);
    const auto end = system.at(step.time(1));
    stage(end, 5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
          -0.028269050394068383);
    stage(end, 0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
          2.324710524099774);
  }
};

} // namespace shoal::kernel
