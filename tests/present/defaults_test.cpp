// What pictures show without flags: fits only where they fit, stability as style, and no aliasing.
#include "host/present/fits.hpp"
#include "tests/support/pictures.hpp"

#include <numbers>

namespace shoal::test {
namespace {

using testing::Contains;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::Not;

std::vector<std::string> legend_of(const plot::Panel& panel) {
  std::vector<std::string> labels;
  for (const Series& series : panel.series) {
    labels.insert(labels.end(), series.label.empty() ? 0 : 1, series.label);
  }
  return labels;
}

TEST(PictureDefaults, AHistogramGetsTheLawThatFitsOrNone) {
  // After one step, a is Gaussian, b lognormal, and c Gaussian but for a spike of 2 % at zero.
  const Drawn drawn("ensemble",
                    "wiener = ['u', 'w']\n[state]\na = 0\nb = 0\nc = 0\n[map]\na = 'u'\n"
                    "b = 'exp(0.3*u)'\nc = 'if(w > 2.05, 0, 3 + u)'\n",
                    "--at 1 --paths 20000");
  EXPECT_THAT(legend_of(drawn[0]), ElementsAre("paths", "Gaussian fit"));
  EXPECT_THAT(legend_of(drawn[1]), ElementsAre("paths", "lognormal fit"));
  EXPECT_THAT(legend_of(drawn[2]), ElementsAre("paths"));
  const auto density = [](double b) {
    return std::exp(-std::pow(std::log(b) / 0.3, 2) / 2) /
           (0.3 * b * std::sqrt(2 * std::numbers::pi));
  };
  // The fitted centre and width err by about 1/sqrt(paths) of the width, and the peak is 1.4.
  EXPECT_TRUE(follows(series_in(drawn[1], Series::dashes, "lognormal fit"), density,
                      sigmas * 1.4 / std::sqrt(20000)));
}

TEST(PictureDefaults, AWalkShowsTheProbabilityOfEachPlace) {
  constexpr double paths = 20000;
  for (const int steps : {5, 400}) { // Its bins hold one place at the most, and then one or two.
    const Drawn drawn("ensemble", "random-walk", "--paths 20000 --at " + std::to_string(steps));
    ASSERT_EQ(drawn[0].y.label, "probability");
    const Series bars = series_in(drawn[0], Series::band, "paths");
    const auto binomial = [&](double x) {
      return std::exp(std::lgamma(steps + 1) - std::lgamma((steps + x) / 2 + 1) -
                      std::lgamma((steps - x) / 2 + 1) - steps * std::numbers::ln2);
    };
    int checked = 0;
    for (std::size_t k = 0; k < bars.x.size(); k += 2) {
      const double expected = binomial((bars.x[k] + bars.x[k + 1]) / 2);
      if (bars.upper[k] > 0 && expected * paths > 100) {
        EXPECT_NEAR(bars.upper[k], expected, sigmas * std::sqrt(expected / paths)) << bars.x[k];
        ++checked;
      }
    }
    EXPECT_GE(checked, 6);
  }
}

TEST(PictureDefaults, APowerLawIsDrawnOnlyWhereItHolds) {
  const std::vector<double> x{1, 3, 10, 30, 100};
  const auto legend_for = [&](const std::vector<double>& y) {
    plot::Panel panel;
    show_power_law(panel, x, y, std::vector(5, 0.01));
    EXPECT_TRUE(panel.x.logarithmic && panel.y.logarithmic);
    return legend_of(panel);
  };
  EXPECT_THAT(legend_for({1, 9, 100, 900, 10000}), ElementsAre("power law, exponent 2"));
  EXPECT_THAT(legend_for({1, 9, 90, 500, 900}), ElementsAre());
}

TEST(PictureDefaults, APanelOfPureNoiseIsLeftOutAndNamed) {
  const Drawn drawn("ensemble",
                    "wiener = ['w']\n[parameters]\neta = 1\n[state]\nx = 0\n[map]\nx = 'eta*w'\n",
                    "--vary eta=0.01:1:6:log --at 1 --paths 2000");
  EXPECT_THAT(drawn.captions(), ElementsAre("variance of x against η"));
  EXPECT_THAT(drawn.figure.subtitle, HasSubstr("left out: mean of x"));
}

TEST(PictureDefaults, ANoisyPathLiesUnderTheOneWithoutNoise) {
  const Drawn drawn("simulate", "malthus", "--time 1 --dt 0.01");
  EXPECT_THAT(legend_of(drawn[0]), ElementsAre("with noise", "without noise"));
  EXPECT_TRUE(follows(
      drawn[0].series.back(), [](double t) { return std::exp(t / 2); }, 1e-6));
}

TEST(PictureDefaults, ALongSeriesKeepsBothPointsOfItsCycle) {
  const Drawn drawn("simulate", "[state]\nx = 1\n[map]\nx = '-x'\n",
                    "--vary x=1:8:8 --time 130000 --samples 130001");
  const std::vector<double> y = drawn[0].series.at(0).y;
  EXPECT_LT(y.size(), 130001);
  EXPECT_NEAR(std::ranges::count(y, 1), std::ranges::count(y, -1), 1);
}

TEST(PictureDefaults, OneVariableGetsItsRateAndAMapItsCobweb) {
  const Drawn flow("equilibria", "[state]\nmu = 0.5\n[equations]\nmu = 'mu - mu^3'\n",
                   "--within mu=-2:2");
  ASSERT_THAT(flow.captions(), ElementsAre("dμ/dt against μ"));
  EXPECT_THAT((std::array{flow[0].x.low, flow[0].x.high}), ElementsAre(-2, 2));
  EXPECT_TRUE(follows(
      flow[0].series.at(1), [](double x) { return x - x * x * x; }, 1e-12));
  const Series stable = series_in(flow[0], Series::points, "stable");
  EXPECT_THAT(stable.x, ElementsAre(DoubleNear(-1, 1e-12), DoubleNear(1, 1e-12)));
  EXPECT_FALSE(stable.is_open);
  EXPECT_TRUE(series_in(flow[0], Series::points, "unstable").is_open);

  const Drawn map("equilibria", "logistic-map", "--set r=2 --set x=0.25 --within x=0:1");
  ASSERT_THAT(map.captions(), ElementsAre("x(n + 1) against x(n)"));
  const Series web = series_in(map[0], Series::line, "cobweb");
  EXPECT_THAT(std::vector(web.x.begin(), web.x.begin() + 4), ElementsAre(0.25, 0.25, 0.375, 0.375));
  EXPECT_THAT(std::vector(web.y.begin(), web.y.begin() + 4),
              ElementsAre(0.25, 0.375, 0.375, 0.46875));
  EXPECT_THAT(series_in(map[0], Series::points, "stable").y, ElementsAre(DoubleNear(0.5, 1e-12)));
}

TEST(PictureDefaults, CasesOfPortraitsArePanelsUnderTheirOwnNames) {
  const Drawn drawn(
      "equilibria",
      "[parameters]\nalpha = 1\n[state]\nx = 1\ny = 1\n[equations]\nx = 'alpha*x'\ny = '-y'\n",
      "--case name=alpha,alpha=1 --case name=a*b,alpha=-2 --within x=-1:1 --within y=-1:1");
  ASSERT_THAT(drawn.captions(), ElementsAre("alpha: y against x", "a*b: y against x"));
  EXPECT_THAT(without_nan(series_in(drawn[0], Series::line, "separatrix").x),
              testing::Each(DoubleNear(0, 1e-9)));
  EXPECT_THAT(legend_of(drawn[1]), Not(Contains("separatrix")));
}

TEST(PictureDefaults, NoLineCrossesTheCylinderFromSeamToSeam) {
  const Drawn drawn("basins",
                    "[state]\nphi = 0\nv = 2\n[equations]\nphi = 'v'\nv = '2 - v - sin(phi)'\n",
                    "--dt 0.05 --transient 30 --time 60");
  const Series cycle = series_in(drawn[0], Series::line, "0 periodic");
  EXPECT_GT(Interval::of(cycle.x).width(), 6);
  for (std::size_t k = 1; k < cycle.x.size(); ++k) {
    EXPECT_FALSE(std::abs(cycle.x[k] - cycle.x[k - 1]) > 1);
  }
}

TEST(PictureDefaults, EverySweepHasAPanelAndAllShareOneScale) {
  const Drawn drawn("lyapunov", "henon",
                    "--vary a=0.1:0.3:9 --vary b=0.1:0.3:9 --follow a:both --follow b:up "
                    "--transient 10 --time 50");
  EXPECT_EQ(drawn.figure.columns, 3);
  EXPECT_EQ(drawn[2].title, "λ₁, b up");
  EXPECT_EQ(drawn[0].image.value().quantity, drawn[2].image.value().quantity);
  EXPECT_NE(drawn[0].image.value().quantity, drawn[3].image.value().quantity);
}

} // namespace
} // namespace shoal::test
