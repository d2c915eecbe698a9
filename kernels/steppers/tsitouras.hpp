// Tsitouras's embedded pair of orders 5 and 4, Comput. Math. Appl. 62 (2011) 770.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

struct Tsitouras : EmbeddedPair {
  static constexpr bool hands_over = true;
  static constexpr int order = 5;
  static constexpr int stages = 7;
  static constexpr int safe_steps = 8;

  template <class Block, class R, class Store>
  SHOAL_INLINE static void attempt(const Block& block, const Step<R, Wide<R>>& step, const R* x,
                                   Store& slopes, R* y) {
    const auto row = [&](const auto& forcing, auto... weights)
                         SHOAL_LAMBDA { stage(block, forcing, step.h, x, slopes, y, weights...); };
    row(block.at(step.time(0.161)), 0.161);
    row(block.at(step.time(0.327)), -0.008480655492356989, 0.335480655492357);
    row(block.at(step.time(0.9)), 2.8971530571054935, -6.359448489975075, 4.3622954328695815);
    row(block.at(step.time(0.9800255409045097)), 5.325864828439257, -11.748883564062828,
        7.4955393428898365, -0.09249506636175525);
    const auto end = block.at(step.time(1));
    row(end, 5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
        -0.028269050394068383);
    row(end, 0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
        2.324710524099774);
  }

  /// The fifth-order result less the fourth-order one.
  template <class Store>
  SHOAL_INLINE static auto error(const Store& slopes, int i) {
    return slopes.sum(i, -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995,
                      -0.1447110071732629, 0.5823571654525552, -0.45808210592918697,
                      0.015151515151515152);
  }

  /// The paper's interpolant of order 4, written as Hermite's cubic and a quartic term.
  template <class Block, class R, class Store>
  SHOAL_INLINE static auto interpolant(const Block& /*block*/, const StepEnds<R>& ends,
                                       const Store& slopes) {
    return [&ends, &slopes](int i) SHOAL_LAMBDA {
      const R leading = slopes.sum(i, -1.0530884977290216, 0.1017, 2.490627285651253,
                                   -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5);
      return hermite(ends, i, ends.length() * leading);
    };
  }
};

} // namespace shoal::kernel
