// Rodas5P, a stiffly accurate and L-stable Rosenbrock method of orders 5 and 4, with an interpolant
// of order 4. Steinebach, BIT Numer. Math. 63 (2023) 27.
//
// With the Jacobian J at the step's start, the slope of stage s solves
//   (1/gamma - h J) k_s = f(t + c_s h, x + h sum a_sj k_j) + sum C_sj k_j + d_s h df/dt.
// This is the form of Hairer and Wanner, Solving Ordinary Differential Equations II, IV.7, which
// needs no product with J.
#pragma once

#include "kernels/implicit/tangents.hpp"
#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

struct Rodas : EmbeddedPair {
  static constexpr bool implicit = true;
  static constexpr int order = 5;
  static constexpr int stages = 9;
  static constexpr int safe_steps = 1;

  /// The rate at a stiff state is mostly that state's error times the fastest eigenvalue. So the
  /// slopes at both ends are those of the interpolant.
  enum Kept { first_slope, error_slope, quartic_slope, last_slope = stages - 1 };

  template <class Block, class R, class Store>
  SHOAL_INLINE static void attempt(const Block& block, const Step<R, Wide<R>>& step, const R* x,
                                   Store& slopes, R* y) {
    Stages<Block, R> s{block, step.h, x, y};
    block.begin(step, x, convert<R>(1 / gamma), s.k.k[0]);
    block.solve(0, gamma, s.k.k[0]);

    s.aim(3.0);
    s.take(block.at(step.time(0.6358126895828704)), -0.42387512638858027, -14.155112264123755);
    s.aim(2.849394379747939, 0.45842242204463923);
    s.take(block.at(step.time(0.4095798393397535)), -0.3384627126235924, -17.97296035885952,
           -2.859693295451294);
    s.aim(-6.954028509809101, 2.489845061869568, -10.358996098473584);
    s.take(block.at(step.time(0.9769306725060716)), 1.8046452872882734, 147.12150275711716,
           -1.41221402718213, 71.68940251302358);
    s.aim(2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641);
    s.take(block.at(step.time(0.4288403609558664)), 2.325825639765069, 165.43517024871676,
           -0.4592823456491126, 42.90938336958603, -5.961986721573306);

    // The last three stages are rounds of Newton's method at the step's end.
    const auto end = block.at(step.time(1));
    s.aim(-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946);
    s.take(end, 0.0, 24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
           -0.6610691825249471);
    s.correct(5);
    s.take(end, 0.0, 30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
           -19.097331116725623, -28.087943162872662);
    s.correct(6);
    s.take(end, 0.0, 37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
           -40.06618937091002, -54.66780262877968, -9.48861652309627);
    s.correct(7);

    keep_curve(s, slopes);
    if constexpr (Block::has_defect) {
      check_curve(s, step, slopes);
      y[0] = select(block.outruns_growth(), not_a_number<R>(), y[0]);
    }
  }

  template <class Store>
  SHOAL_INLINE static auto error(const Store& slopes, int i) {
    return slopes.k[error_slope][i];
  }

  template <class Block, class R, class Store>
  SHOAL_INLINE static auto interpolant(const Block& /*block*/, const StepEnds<R>& ends,
                                       const Store& slopes) {
    return [&ends, &slopes](int i) SHOAL_LAMBDA {
      return hermite(ends, i, ends.length() * slopes.k[quartic_slope][i]);
    };
  }

private:
  static constexpr double gamma = 0.21193756319429014;

  template <class Block, class R>
  struct Stages { // NOLINT(*-member-init): each stage fills its own
    const Block& block;
    R h;
    const R* x;
    R* y;
    Slopes<8, Block::capacity, R> k;
    R mean[Block::capacity]; ///< The slope from x to y.

    SHOAL_INLINE Stages(const Block& block, R h, const R* x, R* y) // NOLINT(*-member-init)
        : block(block), h(h), x(x), y(y) {}

    /// Moves y by a row of a.
    template <class... Weights>
    SHOAL_INLINE void aim(Weights... weights) {
      SHOAL_UNROLL
      for (int i = 0, n = block.size(); i < n; ++i) {
        mean[i] = k.sum(i, weights...);
        y[i] = fma(h, mean[i], x[i]);
      }
    }
    /// The same for a row that is the last with a 1 added.
    SHOAL_INLINE void correct(int stage) {
      SHOAL_UNROLL
      for (int i = 0, n = block.size(); i < n; ++i) {
        mean[i] = mean[i] + k.k[stage][i];
        y[i] = fma(h, mean[i], x[i]);
      }
    }
    /// The stage at y, with a row of C.
    template <class Forcing, class... Weights>
    SHOAL_INLINE void take(const Forcing& forcing, double d, Weights... weights) {
      constexpr int stage = sizeof...(weights);
      block.stage_rate(stage, forcing, y, k.k[stage]);
      SHOAL_UNROLL
      for (int i = 0, n = block.size(); i < n; ++i) {
        k.k[stage][i] = k.k[stage][i] + k.sum(i, weights...);
      }
      block.solve(stage, d, k.k[stage]);
    }
  };

  /// The interpolant is x + h theta (mean + (1 - theta) (p + theta q + theta^2 r)).
  template <class Block, class R, class Store>
  SHOAL_INLINE static void keep_curve(const Stages<Block, R>& s, Store& slopes) {
    SHOAL_UNROLL
    for (int i = 0, n = s.block.size(); i < n; ++i) {
      const R p = s.k.sum(i, 25.948786856663858, -2.5579724845846235, 10.433815404888879,
                          -2.3679251022685204, 0.524948541321073, 1.1241088310450404,
                          0.4272876194431874, -0.17202221070155493);
      const R q = s.k.sum(i, -9.91568850695171, -0.9689944594115154, 3.0438037242978453,
                          -24.495224566215796, 20.176138334709044, 15.98066361424651,
                          -6.789040303419874, -6.710236069923372);
      const R r =
          s.k.sum(i, 11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
                  -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722);
      slopes.k[first_slope][i] = s.mean[i] + p;
      slopes.k[last_slope][i] = s.mean[i] - (p + q + r);
      slopes.k[quartic_slope][i] = -r;
      slopes.k[error_slope][i] = s.k.k[7][i];
    }
  }

  /// A variable that follows the others, or a forcing, is right at the end of a step of any length,
  /// but not within it. So the error is also that of the interpolant, which one round of Newton's
  /// method finds from its defect. For such a variable it is largest near theta = 7/8.
  template <class Block, class R, class Store>
  SHOAL_INLINE static void check_curve(const Stages<Block, R>& s, const Step<R, Wide<R>>& step,
                                       Store& slopes) {
    constexpr double t = 0.875;
    constexpr double u = 1 - t;
    const auto mix = [&](int i, double mean, double first, double last, double top) SHOAL_LAMBDA {
      const R ends = fma(convert<R>(first), slopes.k[first_slope][i],
                         convert<R>(last) * slopes.k[last_slope][i]);
      return fma(convert<R>(mean), s.mean[i],
                 fma(convert<R>(top), slopes.k[quartic_slope][i], ends));
    };
    R point[Block::capacity];
    R defect[Block::capacity];
    SHOAL_UNROLL
    for (int i = 0, n = s.block.size(); i < n; ++i) { // Hermite's basis, and then its slope.
      point[i] =
          fma(s.h, mix(i, t * t * (3 - 2 * t), t * u * u, -t * t * u, t * t * u * u), s.x[i]);
    }
    s.block.drift(s.block.at(step.time(t)), point, defect);
    SHOAL_UNROLL
    for (int i = 0, n = s.block.size(); i < n; ++i) {
      defect[i] =
          defect[i] - mix(i, 6 * t * u, u * (1 - 3 * t), t * (3 * t - 2), 2 * t * u * (u - t));
    }
    s.block.filter(defect);
    SHOAL_UNROLL
    for (int i = 0, n = s.block.size(); i < n; ++i) {
      slopes.k[error_slope][i] = max(abs(defect[i]), abs(slopes.k[error_slope][i]));
    }
  }
};

} // namespace shoal::kernel
