// Dormand and Prince's method of order 8, with error estimates of orders 5 and 3 and an interpolant
// of order 7: DOP853 of Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I,
// 2nd ed. (1993), section II.10.
#pragma once

#include "kernels/steppers/stepper.hpp"

namespace shoal::kernel {

struct Dop853 : EmbeddedPair {
  static constexpr int order = 8;
  static constexpr int stages = 13;
  static constexpr int safe_steps = 4;
  static constexpr int terms = 8;
  static constexpr int pieces = 4; ///< Its steps are about four times as long as Tsitouras's.

  template <class Block, class R, class Store>
  SHOAL_INLINE static void attempt(const Block& block, const Step<R, Wide<R>>& step, const R* x,
                                   Store& slopes, R* y) {
    const auto row = [&](const auto& forcing, auto... weights)
                         SHOAL_LAMBDA { stage(block, forcing, step.h, x, slopes, y, weights...); };
    row(block.at(step.time(0.05260015195876773)), 0.05260015195876773);
    row(block.at(step.time(0.0789002279381516)), 0.0197250569845379, 0.0591751709536137);
    row(block.at(step.time(0.1183503419072274)), 0.02958758547680685, 0, 0.08876275643042054);
    row(block.at(step.time(0.2816496580927726)), 0.2413651341592667, 0, -0.8845494793282861,
        0.924834003261792);
    row(block.at(step.time(0.3333333333333333)), 0.037037037037037035, 0, 0, 0.17082860872947386,
        0.12546768756682242);
    row(block.at(step.time(0.25)), 0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596,
        -0.017578125);
    row(block.at(step.time(0.3076923076923077)), 0.03709200011850479, 0, 0, 0.17038392571223998,
        0.10726203044637328, -0.015319437748624402, 0.008273789163814023);
    row(block.at(step.time(0.6512820512820513)), 0.6241109587160757, 0, 0, -3.3608926294469414,
        -0.868219346841726, 27.59209969944671, 20.154067550477894, -43.48988418106996);
    row(block.at(step.time(0.6)), 0.47766253643826434, 0, 0, -2.4881146199716677,
        -0.590290826836843, 21.230051448181193, 15.279233632882423, -33.28821096898486,
        -0.020331201708508627);
    row(block.at(step.time(0.8571428571428571)), -0.9371424300859873, 0, 0, 5.186372428844064,
        1.0914373489967295, -8.149787010746927, -18.52006565999696, 22.739487099350505,
        2.4936055526796523, -3.0467644718982196);
    const auto end = block.at(step.time(1));
    row(end, 2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
        27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303,
        0.6433927460157636);
    row(end, 0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003,
        -5.801203960010585, 0.3111643669578199, -0.1521609496625161, 0.20136540080403034,
        0.04471061572777259);
  }

  /// 1/(1 + (b/a)^2), and 0 for a = 0. Unlike a^2/(a^2 + b^2), it cannot underflow.
  template <class R>
  SHOAL_INLINE static R weight(R a, R b) {
    const R ratio = b / a;
    return select(a == R(0), R(0), R(1) / fma(ratio, ratio, R(1)));
  }

  /// Hairer's estimate is e5^2 / sqrt(e5^2 + e3^2/100), from the differences to the embedded
  /// results of orders 5 and 3. Near the limit of stability, h lambda = -6.4, the interpolant's
  /// error is up to 80 times that, and a fixed point would seem to oscillate. There that error is
  /// about d, the difference of the two slopes at the step's end. So 10 d^3/(d^2 + 100 e3^2) counts
  /// too. On x' = lambda x, it is the smaller of the two for |h lambda| < 2.
  template <class Store>
  SHOAL_INLINE static auto error(const Store& slopes, int i) {
    using R = decltype(slopes.sum(i, 1));
    const R e5 = slopes.sum(i, 0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044,
                            -0.4957589496572502, 1.6643771824549864, -0.35032884874997366,
                            0.3341791187130175, 0.08192320648511571, -0.022355307863886294);
    const R e3 = slopes.sum(i, -0.18980075407240762, 0, 0, 0, 0, 4.450312892752409,
                            1.8915178993145003, -5.801203960010585, -0.4226823213237919,
                            -0.1521609496625161, 0.20136540080403034, 0.02265179219836082);
    const R d = slopes.k[12][i] - slopes.k[11][i];
    return larger(R(10) * abs(d) * weight(d, R(10) * e3),
                  abs(e5) * sqrt(weight(e5, convert<R>(0.1) * e3)));
  }

  /// c0 + s (c1 + (1 - s) (c2 + s (c3 + (1 - s) (c4 + s (c5 + (1 - s) (c6 + s c7)))))), s = theta.
  template <class R>
  struct Curve {
    R c[8];

    [[nodiscard]] SHOAL_INLINE R value(R theta) const {
      R sum = c[7];
      SHOAL_UNROLL
      for (int k = 6; k >= 0; --k) {
        sum = fma(sum, k % 2 == 0 ? theta : R(1) - theta, c[k]);
      }
      return sum;
    }

    /// Writes the coefficients of the powers of theta.
    SHOAL_INLINE void expand(R* terms) const {
      terms[0] = c[7];
      SHOAL_UNROLL_ALWAYS
      for (int k = 6; k >= 0; --k) {
        terms[7 - k] = R(0);
        SHOAL_UNROLL_ALWAYS
        for (int j = 7 - k; j > 0; --j) {
          terms[j] = k % 2 == 0 ? terms[j - 1] : terms[j] - terms[j - 1];
        }
        terms[0] = k % 2 == 0 ? c[k] : terms[0] + c[k];
      }
    }

    [[nodiscard]] SHOAL_INLINE R slope(R theta) const {
      R sum = c[7];
      R slope(0);
      SHOAL_UNROLL
      for (int k = 6; k >= 0; --k) {
        const R factor = k % 2 == 0 ? theta : R(1) - theta;
        slope = fma(slope, factor, k % 2 == 0 ? sum : -sum);
        sum = fma(sum, factor, c[k]);
      }
      return slope;
    }
  };

  template <int Capacity, class R>
  struct Curves {
    Curve<R> of[Capacity];

    SHOAL_INLINE Curve<R> operator()(int i) const { return of[i]; }
  };

  /// It takes three more stages.
  template <class Block, class R, class Store>
  SHOAL_INLINE static auto interpolant(const Block& block, const StepEnds<R>& ends,
                                       const Store& slopes) {
    const R h = ends.length();
    Slopes<stages + 3, Block::capacity, R> all;
    SHOAL_UNROLL
    for (int s = 0; s < stages; ++s) {
      copy(block, slopes.k[s], all.k[s]);
    }
    R y[Block::capacity];
    const auto row = [&](double theta, auto... weights) SHOAL_LAMBDA {
      const Wide<R> time = ends.time(convert<R>(theta));
      stage(block, block.at(time), h, ends.from, all, y, weights...);
    };
    row(0.1, 0.056167502283047954, 0, 0, 0, 0, 0, 0.25350021021662483, -0.2462390374708025,
        -0.12419142326381637, 0.15329179827876568, 0.00820105229563469, 0.007567897660545699,
        -0.008298);
    row(0.2, 0.03183464816350214, 0, 0, 0, 0, 0.028300909672366776, 0.053541988307438566,
        -0.05492374857139099, 0, 0, -0.00010834732869724932, 0.0003825710908356584,
        -0.00034046500868740456, 0.1413124436746325);
    row(0.7777777777777778, -0.42889630158379194, 0, 0, 0, 0, -4.697621415361164, 7.683421196062599,
        4.06898981839711, 0.3567271874552811, 0, 0, 0, -0.0013990241651590145, 2.9475147891527724,
        -9.15095847217987);
    Curves<Block::capacity, R> curves;
    SHOAL_UNROLL
    for (int i = 0, n = block.size(); i < n; ++i) {
      Curve<R>& curve = curves.of[i];
      curve.c[0] = ends.from[i];
      curve.c[1] = ends.to[i] - ends.from[i];
      curve.c[2] = fma(h, ends.first_rate[i], -curve.c[1]);
      curve.c[3] = fma(-h, ends.last_rate[i], curve.c[1]) - curve.c[2];
      curve.c[4] =
          h * all.sum(i, -8.428938276109013, 0, 0, 0, 0, 0.5667149535193777, -3.0689499459498917,
                      2.38466765651207, 2.117034582445028, -0.871391583777973, 2.2404374302607883,
                      0.6315787787694688, -0.08899033645133331, 18.148505520854727,
                      -9.194632392478356, -4.436036387594894);
      curve.c[5] =
          h * all.sum(i, 10.427508642579134, 0, 0, 0, 0, 242.28349177525817, 165.20045171727028,
                      -374.5467547226902, -22.113666853125306, 7.733432668472264,
                      -30.674084731089398, -9.332130526430229, 15.697238121770845,
                      -31.139403219565178, -9.35292435884448, 35.81684148639408);
      curve.c[6] =
          h * all.sum(i, 19.985053242002433, 0, 0, 0, 0, -387.0373087493518, -189.17813819516758,
                      527.8081592054236, -11.57390253995963, 6.8812326946963, -1.0006050966910838,
                      0.7777137798053443, -2.778205752353508, -60.19669523126412, 84.32040550667716,
                      11.99229113618279);
      curve.c[7] =
          h * all.sum(i, -25.69393346270375, 0, 0, 0, 0, -154.18974869023643, -231.5293791760455,
                      357.6391179106141, 93.40532418362432, -37.45832313645163, 104.0996495089623,
                      29.8402934266605, -43.53345659001114, 96.32455395918828, -39.17726167561544,
                      -149.72683625798564);
    }
    return curves;
  }
};

} // namespace shoal::kernel
