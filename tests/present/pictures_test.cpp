// What each analysis's picture shows: the series, limits and labels of its description against
// theory, and the pixels that they become.
#include "tests/support/pictures.hpp"

#include <numbers>
#include <set>

namespace shoal::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

TEST(Pictures, TimesOverManyDecadesGetALogarithmicAxis) {
  const Drawn decades("simulate", "robertson", "--at 0.01,1,100,1e4 --device reference");
  EXPECT_TRUE(decades[0].x.logarithmic);
  EXPECT_THAT(decades.figure.subtitle, HasSubstr("stiff where needed"));
  const Drawn even("simulate", "lorenz", "--transient 0.001 --time 1 --device reference");
  EXPECT_FALSE(even[0].x.logarithmic);
  EXPECT_THAT(even.figure.subtitle, testing::Not(HasSubstr("stiff")));
}

TEST(Pictures, SimulateShowsEachVariableAndThePhasePlane) {
  const char* const spring = "title = 'Spring'\n[state]\nx = 1\nv = 0\n"
                             "[equations]\nx = 'v'\nv = '-x'\n";
  const Drawn drawn("simulate", spring, "--dt 0.01 --time 6 --samples 121");
  EXPECT_EQ(drawn.figure.title, "Spring");
  EXPECT_THAT(drawn.figure.subtitle, testing::AllOf(HasSubstr("rk4"), HasSubstr("0.01")));
  ASSERT_THAT(drawn.captions(), ElementsAre("x against t", "v against t", "v against x"));
  const Series x = series_in(drawn[0], Series::line);
  const Series v = series_in(drawn[1], Series::line);
  ASSERT_EQ(x.x.size(), 121);
  EXPECT_EQ(x.x.front(), 0);
  EXPECT_EQ(x.x.back(), 6);
  const double bound = 1e-9; // RK4's phase lags by t dt^4/120 = 5e-10.
  EXPECT_TRUE(follows(
      x, [](double t) { return std::cos(t); }, bound));
  EXPECT_TRUE(follows(
      v, [](double t) { return -std::sin(t); }, bound));
  EXPECT_EQ(series_in(drawn[2], Series::line).x, x.y);
  EXPECT_EQ(series_in(drawn[2], Series::line).y, v.y);

  const PanelPixels pixels = drawn.pixels();
  for (const double t : {0.5, 1.0, 2.5, 4.0, 5.5}) {
    EXPECT_TRUE(pixels.has_ink_at(share_of_data(t, 0, 6), share_of_data(std::cos(t), -1, 1))) << t;
    EXPECT_FALSE(pixels.has_ink_at(share_of_data(t, 0, 6), share_of_data(-std::cos(t), -1, 1)));
  }
}

/// It rests at the origin, with the exponents ln a and ln b.
const char* const diagonal_map =
    "[parameters]\na = 0.5\nb = 0.1\n[state]\nx = 0\ny = 0\n[map]\nx = 'a*x'\ny = 'b*y'\n";

TEST(Pictures, LyapunovShowsASpectrumWithItsErrorBars) {
  const Drawn drawn("lyapunov", diagonal_map, "--transient 100 --time 1000");
  ASSERT_THAT(drawn.captions(),
              ElementsAre("regime: fixed point: Lyapunov exponent against order"));
  EXPECT_THAT(marks_on(drawn[0].x), ElementsAre("λ₁", "λ₂"));
  EXPECT_THAT((std::array{drawn[0].x.low, drawn[0].x.high}), ElementsAre(0.5, 2.5));
  EXPECT_THAT(series_in(drawn[0], Series::dashes).y, ElementsAre(0, 0));
  const Series first = series_in(drawn[0], Series::points, "-0.6931 ± 0.0010");
  const Series second = series_in(drawn[0], Series::points, "-2.3026 ± 0.0010");
  EXPECT_THAT(first.y, ElementsAre(DoubleNear(std::log(0.5), 1e-9)));
  EXPECT_THAT(second.y, ElementsAre(DoubleNear(std::log(0.1), 1e-9)));
  // Without scatter, the error is 1/T.
  EXPECT_THAT(series_in(drawn[0], Series::line).y,
              Pointwise(DoubleNear(1e-9), {std::log(0.5) - 1e-3, std::log(0.5) + 1e-3}));

  const PanelPixels pixels = drawn.pixels();
  const auto height = [](double value) { return share_of_data(value, std::log(0.1) - 1e-3, 0); };
  EXPECT_EQ(pixels.colour_at(0.25, height(std::log(0.5))), colour_code(first.colour));
  EXPECT_EQ(pixels.colour_at(0.75, height(std::log(0.1))), colour_code(second.colour));
}

TEST(Pictures, LyapunovShowsCurvesAlongOneAxis) {
  const Drawn drawn("lyapunov", diagonal_map, "--vary a=0.2:2:9:log --transient 100 --time 1000");
  ASSERT_THAT(drawn.captions(), ElementsAre("λ₁ against a", "λ₂ against a", "regime:  against a"));
  EXPECT_TRUE(drawn[0].x.logarithmic);
  EXPECT_TRUE(follows(
      series_in(drawn[0], Series::line), [](double a) { return std::log(a); }, 1e-9));
  EXPECT_TRUE(follows(
      series_in(drawn[1], Series::line), [](double) { return std::log(0.1); }, 1e-9));
  EXPECT_TRUE(follows(
      series_in(drawn[0], Series::band), [](double a) { return std::log(a) - 1e-3; }, 1e-9));
  // For a > 1 the start is a point that repels.
  EXPECT_THAT(marks_on(drawn[2].y), ElementsAre("fixed point", "undecided"));
}

TEST(Pictures, LyapunovShowsMapsThatAreRedAboveZeroAndBlueBelow) {
  const Drawn drawn("lyapunov", diagonal_map,
                    "--vary a=0.25:1.65:8 --vary b=0.1:1.9:7 --transient 1000 --time 1000");
  ASSERT_THAT(drawn.captions(),
              ElementsAre("Lyapunov exponent λ₁: b against a", "Lyapunov exponent λ₂: b against a",
                          "regime: b against a"));
  // The limits lie half a cell beyond the first and the last value.
  EXPECT_THAT((std::array{drawn[0].x.low, drawn[0].x.high, drawn[0].y.low, drawn[0].y.high}),
              Pointwise(DoubleNear(1e-12), {0.15, 1.75, -0.05, 2.05}));
  const plot::Image first = drawn[0].image.value();
  const plot::Image second = drawn[1].image.value();
  ASSERT_THAT((std::array{first.columns, first.rows}), ElementsAre(8, 7));
  const double resolution = 1e-3; // Exponents that lie close together are resolved to 1/T.
  const PanelPixels pixels = drawn.pixels();
  for (int column = 0; column < 8; ++column) {
    for (int row = 0; row < 7; ++row) {
      const double a = 0.25 + 0.2 * column;
      const double b = 0.1 + 0.3 * row;
      const double largest = std::log(std::max(a, b));
      EXPECT_NEAR(first.values.at(column * 7 + row), largest, resolution);
      EXPECT_NEAR(second.values.at(column * 7 + row), std::log(std::min(a, b)), resolution);
      const unsigned colour = pixels.colour_at((column + 0.5) / 8, (row + 0.5) / 7);
      const int red_over_blue = static_cast<int>(colour >> 16U) - static_cast<int>(colour & 255U);
      EXPECT_TRUE(std::abs(largest) < 1e-9 ? red_over_blue == 0 : red_over_blue * largest > 0)
          << a << ", " << b;
    }
  }
}

TEST(Pictures, ADatasetIsShownAtTheSelectedPlace) {
  const Drawn drawn("lyapunov", diagonal_map,
                    "--vary a=0.5:0.9:5 --vary b=0.1,0.2,0.3 --transient 100 --time 1000");
  const plot::Figure figure = figure_of(ResultFile(drawn.run.outcome.result),
                                        {"exponents", {{"order=2", {}}, {"a=0.7", {}}}});
  EXPECT_THAT(figure.subtitle, testing::EndsWith("at a = 0.7, order = 2"));
  ASSERT_EQ(figure.panels.size(), 1);
  EXPECT_EQ(figure.panels[0].x.label, "b");
  EXPECT_TRUE(follows(
      series_in(figure.panels[0], Series::line), [](double b) { return std::log(b); }, 1e-9));
}

TEST(Pictures, OrbitShowsThePeriodDoublingOfTheLogisticMap) {
  const Drawn drawn("orbit", "logistic-map",
                    "--vary r=2.5,2.8,3.2,3.4 --transient 1000 --time 100");
  ASSERT_THAT(drawn.captions(), ElementsAre("x against r", "period:  against r"));
  // Below r = 3 the fixed point 1 - 1/r attracts, and then (r + 1 ± sqrt((r - 3)(r + 1)))/(2 r).
  const auto branch = [](double r, double sign) {
    return r < 3 ? 1 - 1 / r : (r + 1 + sign * std::sqrt((r - 3) * (r + 1))) / (2 * r);
  };
  const Series points = series_in(drawn[0], Series::points);
  const PanelPixels pixels = drawn.pixels();
  std::size_t on_a_branch = 0;
  for (const double r : {2.5, 2.8, 3.2, 3.4}) {
    for (const double sign : r < 3 ? std::vector{1.0} : std::vector{-1.0, 1.0}) {
      const std::size_t before = on_a_branch;
      for (std::size_t k = 0; k < points.x.size(); ++k) {
        on_a_branch += points.x[k] == r && std::abs(points.y[k] - branch(r, sign)) < 1e-9 ? 1 : 0;
      }
      EXPECT_GT(on_a_branch, before) << r;
      EXPECT_TRUE(
          pixels.has_ink_at(share_of_data(r, 2.5, 3.4),
                            share_of_data(branch(r, sign), branch(3.4, -1), branch(3.4, 1))));
    }
  }
  EXPECT_EQ(on_a_branch, points.x.size());
  ASSERT_THAT(marks_on(drawn[1].y), ElementsAre("fixed point", "2"));
  EXPECT_THAT(drawn[1].series.at(0).x, ElementsAre(2.5, 2.8));
  EXPECT_THAT(drawn[1].series.at(1).x, ElementsAre(3.2, 3.4));
}

TEST(Pictures, OrbitShowsTheReturnMapOfOneCell) {
  const Drawn drawn("orbit", "logistic-map",
                    "--set r=3.9 --transient 100 --time 300 --samples 100");
  ASSERT_THAT(drawn.captions(), ElementsAre("return map: x(n + 1) against x(n)"));
  EXPECT_TRUE(follows(
      series_in(drawn[0], Series::points), [](double x) { return 3.9 * x * (1 - x); }, 1e-14));
  EXPECT_TRUE(follows(
      series_in(drawn[0], Series::dashes), [](double x) { return x; }, 0));
}

TEST(Pictures, BasinsShowEveryPointOfACycle) {
  const Drawn drawn("basins", "[state]\nx = 0.1\ny = 0\n[map]\nx = '3.835*x*(1 - x)'\ny = 'x'\n",
                    "--vary x=0.1:0.2:2 --vary y=0:1:2 --device reference");
  std::set<long> places;
  for (const double x : drawn[1].series.at(0).x) {
    places.insert(std::lround(100 * x));
  }
  EXPECT_EQ(places.size(), 3); // The logistic map's window of period 3.
}

TEST(Pictures, BasinsHaveTheColoursOfTheirAttractors) {
  // Each variable goes to 1 or -1 by its sign. The grid is lopsided, so a mirror image would show.
  const Drawn drawn("basins", "[state]\nx = 1\ny = 1\n[equations]\nx = 'x - x^3'\ny = 'y - y^3'\n",
                    "--vary x=-0.3:1.1:8 --vary y=-0.9:0.3:7 --dt 0.1 --transient 20 --time 20");
  ASSERT_THAT(drawn.captions(), ElementsAre("basins: y at the start against x at the start",
                                            "attractors: y against x"));
  const plot::Image image = drawn[0].image.value();
  ASSERT_THAT((std::array{image.columns, image.rows}), ElementsAre(8, 7));
  ASSERT_EQ(drawn[1].series.size(), 4);
  const PanelPixels pixels = drawn.pixels();
  std::set<unsigned> colours;
  for (int column = 0; column < 8; ++column) {
    for (int row = 0; row < 7; ++row) {
      const auto number = static_cast<std::size_t>(image.values.at(column * 7 + row));
      const Series& attractor = drawn[1].series.at(number);
      EXPECT_NEAR(attractor.x.at(0), column < 2 ? -1 : 1, 1e-9);
      EXPECT_NEAR(attractor.y.at(0), row < 5 ? -1 : 1, 1e-9);
      EXPECT_EQ(image.categories.at(number).name, std::to_string(number) + " fixed point");
      int showing = 0; // Trajectories and separatrices cover some of the cell.
      for (int k = 0; k < 25; ++k) {
        const auto [across, up] = std::div(k, 5);
        showing += pixels.colour_at((column + 0.1 + 0.2 * across) / 8,
                                    (row + 0.1 + 0.2 * up) / 7) == colour_code(attractor.colour)
                       ? 1
                       : 0;
      }
      EXPECT_GT(showing, 12) << column << ", " << row;
      colours.insert(colour_code(attractor.colour));
    }
  }
  EXPECT_EQ(colours.size(), 4);
}

TEST(Pictures, EquilibriaShowsAPortraitWithNullclines) {
  // The Jacobian's determinant is -1 at (0, 0). At (1, 1) it is 1, and the trace is -3.
  const Drawn drawn("equilibria",
                    "[state]\nx = 1\ny = 1\n[equations]\nx = 'y - x^2'\ny = 'x - y'\n",
                    "--within x=-2:2 --within y=-2:2");
  ASSERT_THAT(drawn.captions(), ElementsAre("y against x"));
  const plot::Panel& panel = drawn[0];
  const PanelPixels pixels = drawn.pixels();
  for (const auto& [kind, place] : {std::pair("saddle", 0.0), {"stable node", 1.0}}) {
    const Series root = series_in(panel, Series::points, kind);
    EXPECT_THAT(root.x, ElementsAre(DoubleNear(place, 1e-12)));
    EXPECT_THAT(root.y, ElementsAre(DoubleNear(place, 1e-12)));
    EXPECT_EQ(pixels.colour_at((place - panel.x.low) / (panel.x.high - panel.x.low),
                               (place - panel.y.low) / (panel.y.high - panel.y.low)),
              place == 0 ? PanelPixels::paper : colour_code(root.colour)); // A saddle is open.
  }
  // Linear interpolation misses x^2 by at most h^2/4, on a mesh of 200 cells.
  const double h = (panel.x.high - panel.x.low) / 200;
  EXPECT_TRUE(follows(
      series_in(panel, Series::line, "x nullcline"), [](double x) { return x * x; },
      h * h / 4 + 1e-12));
  EXPECT_TRUE(follows(
      series_in(panel, Series::line, "y nullcline"), [](double x) { return x; }, 1e-12));
}

TEST(Pictures, EquilibriaShowsTheBranchesOfAFold) {
  const Drawn drawn("equilibria",
                    "[parameters]\nr = 1\n[state]\nx = 1\n[equations]\nx = 'r - x^2'\n",
                    "--vary r=-0.25:0.95:13 --within x=-2:2");
  ASSERT_THAT(drawn.captions(), ElementsAre("x against r"));
  // The two branches meet half way between their last roots.
  for (const auto& [kind, label, sign] :
       {std::tuple(Series::line, "stable", 1), {Series::dashes, "unstable", -1}}) {
    const Series branch = series_in(drawn[0], kind, label);
    std::set<long> cells;
    for (std::size_t k = 0; k < branch.x.size(); ++k) {
      if (!std::isnan(branch.x[k])) {
        const bool is_meeting =
            std::abs(branch.x[k] - 0.05) < 1e-12 && std::abs(branch.y[k]) < 1e-12;
        EXPECT_NEAR(branch.y[k], is_meeting ? 0 : sign * std::sqrt(branch.x[k]), 1e-12);
        cells.insert(std::lround(100 * branch.x[k]));
      }
    }
    EXPECT_EQ(cells.size(), 10);
  }
  EXPECT_THAT(series_in(drawn[0], Series::points, "fold").x,
              testing::Each(DoubleNear(0.05, 1e-12)));
}

/// Ornstein and Uhlenbeck's process. Its stationary density is exp(-x^2/s^2)/(s sqrt(pi)).
const char* const relaxing_noise = "calculus = 'ito'\n[parameters]\ns = 1\n[state]\nx = 2\n"
                                   "[equations]\nx = '-x'\n[noise]\nx = 's'\n";

double relaxed_density(double x) {
  return std::exp(-x * x) / std::sqrt(std::numbers::pi);
}

// Euler and Maruyama's steps of 0.05 make of it a Gaussian chain with exactly these moments.
double chain_mean(double t) {
  return 2 * std::pow(0.95, t / 0.05);
}

double chain_variance(double t) {
  return 0.05 * (1 - std::pow(0.95, 2 * t / 0.05)) / (1 - 0.95 * 0.95);
}

/// The distribution function that a histogram's bars add up to, at their right edges.
Series summed_bars(const Series& bars) {
  Series sums;
  for (std::size_t k = 0; k + 1 < bars.x.size(); k += 2) {
    sums.x.push_back(bars.x[k + 1]);
    sums.y.push_back((k > 0 ? sums.y.back() : 0) + bars.upper[k] * (bars.x[k + 1] - bars.x[k]));
  }
  return sums;
}

TEST(Pictures, EnsembleShowsAHistogramAFanAndTheVariance) {
  constexpr double paths = 4000;
  const Drawn drawn("ensemble", relaxing_noise, "--paths 4000 --dt 0.05 --time 2 --samples 11");
  ASSERT_THAT(drawn.captions(),
              ElementsAre("time = 2: density against x", "x against t", "variance of x against t"));
  EXPECT_EQ(drawn[0].y.low, 0);
  const auto cdf = [](double t, double x) {
    return normal_cdf((x - chain_mean(t)) / std::sqrt(chain_variance(t)));
  };
  const Series bars = series_in(drawn[0], Series::band, "paths");
  const double distance = kolmogorov_limit / std::sqrt(paths);
  EXPECT_TRUE(follows(
      summed_bars(bars), [&](double x) { return cdf(2, x); }, distance));
  EXPECT_NEAR(summed_bars(bars).y.back(), 1, 1e-12);
  EXPECT_TRUE(follows(series_in(drawn[0], Series::dashes, "stationary"), relaxed_density, 1e-8));

  EXPECT_TRUE(follows(series_in(drawn[1], Series::line, "mean"), chain_mean,
                      [&](double t) { return sigmas * std::sqrt(chain_variance(t) / paths); }));
  for (const auto& [label, tail] :
       {std::pair("98 % of paths", 0.01), {"90 %", 0.05}, {"50 %", 0.25}}) {
    const Series band = series_in(drawn[1], Series::band, label);
    const double bound = sigmas * std::sqrt(tail * (1 - tail) / paths);
    EXPECT_NEAR(cdf(2, band.y.back()), tail, bound);
    EXPECT_NEAR(cdf(2, band.upper.back()), 1 - tail, bound);
  }
  EXPECT_TRUE(follows(series_in(drawn[2], Series::line), chain_variance,
                      [&](double t) { return sigmas * chain_variance(t) * std::sqrt(2 / paths); }));

  const PanelPixels pixels = drawn.pixels();
  const double centre = (chain_mean(2) - drawn[0].x.low) / (drawn[0].x.high - drawn[0].x.low);
  EXPECT_EQ(pixels.colour_at(centre, 0.3), colour_code(bars.colour));
  EXPECT_EQ(pixels.colour_at(0.05, 0.3), PanelPixels::paper);
}

TEST(Pictures, EnsembleShowsTheLastMomentsAlongAnAxis) {
  const Drawn drawn("ensemble", relaxing_noise, "--vary s=1,2,3 --paths 2000 --dt 0.05 --time 1");
  ASSERT_THAT(drawn.captions(), ElementsAre("variance of x against s"));
  EXPECT_THAT(drawn.figure.subtitle, HasSubstr("at time = 1"));
  const plot::Panel mean = drawn.with("--x s --y x").panels.at(0); // It does not change with s.
  const auto variance = [](double s) { return s * s * chain_variance(1); };
  EXPECT_TRUE(follows(
      series_in(mean, Series::line), [](double) { return chain_mean(1); },
      [&](double s) { return sigmas * std::sqrt(variance(s) / 2000); }));
  EXPECT_TRUE(follows(series_in(drawn[0], Series::line), variance,
                      [&](double s) { return sigmas * variance(s) * std::sqrt(2.0 / 2000); }));
}

/// The time to reach 1 has the inverse Gaussian law, with mean 1/v and variance 0.25/v^3.
const char* const drifting_noise = "calculus = 'ito'\n[parameters]\nv = 1\n[state]\nx = 0\n"
                                   "[equations]\nx = 'v'\n[noise]\nx = 0.5\n";

double drifting_survival(double t) {
  return t > 0 ? 1 - inverse_gaussian_cdf(t, 1, 1, 0.5) : 1;
}

double drifting_density(double t) {
  return t > 0 ? std::exp(-2 * (1 - t) * (1 - t) / t) / std::sqrt(std::numbers::pi * t * t * t / 2)
               : 0;
}

/// A hundredth of a pixel on a curve of height 1.
constexpr double invisible_error = 2e-5;

TEST(Pictures, PassageShowsTheDistributionOfTheTimeBesideTheory) {
  const Drawn drawn("passage", drifting_noise, "--until x>=1 --paths 4000 --dt 0.01 --time 20");
  ASSERT_THAT(drawn.captions(), ElementsAre("density against passage time", "survival against t",
                                            "survival against t"));
  const Series bars = series_in(drawn[0], Series::band, "paths");
  // The bridge is exact at the end of each step. Within a step, the time is interpolated, which
  // can move the distribution by the step times the largest density, 1.1.
  const double bound = kolmogorov_limit / std::sqrt(4000) + 0.01 * 1.1;
  EXPECT_TRUE(follows(
      summed_bars(bars), [](double t) { return 1 - drifting_survival(t); }, bound));
  EXPECT_TRUE(
      follows(series_in(drawn[0], Series::dashes, "exact"), drifting_density, invisible_error));
  for (const std::size_t panel : {1, 2}) {
    EXPECT_TRUE(follows(series_in(drawn[panel], Series::line, "paths"), drifting_survival, bound));
    EXPECT_TRUE(follows(series_in(drawn[panel], Series::dashes, "exact"), drifting_survival,
                        invisible_error));
    EXPECT_EQ(drawn[panel].y.logarithmic, panel == 2);
    // The axis ends where the curve has died out, and not at --time.
    EXPECT_EQ(drawn[panel].x.low, 0);
    EXPECT_LT(drifting_survival(drawn[panel].x.high), 0.01);
    EXPECT_GT(drifting_survival(drawn[panel].x.high), 1e-5);
  }
  const PanelPixels pixels = drawn.pixels();
  const auto across = [&](double t) {
    return (t - drawn[0].x.low) / (drawn[0].x.high - drawn[0].x.low);
  };
  EXPECT_EQ(pixels.colour_at(across(0.7), 0.5), colour_code(bars.colour));
  EXPECT_EQ(pixels.colour_at(across(2), 0.5), PanelPixels::paper);
}

TEST(Pictures, PassageShowsTheMomentsAlongAnAxisBesideTheory) {
  const Drawn drawn("passage", drifting_noise,
                    "--until x>=1 --vary v=1,2,4 --paths 1000 --dt 0.01 --time 20");
  ASSERT_THAT(drawn.captions(),
              ElementsAre("mean time against v", "deviation of the time against v"));
  const auto mean = [](double v) { return 1 / v; };
  const auto deviation = [](double v) { return 0.5 / std::pow(v, 1.5); };
  EXPECT_TRUE(follows(series_in(drawn[0], Series::line), mean,
                      [&](double v) { return sigmas * deviation(v) / std::sqrt(1000) + 0.01; }));
  EXPECT_TRUE(follows(series_in(drawn[0], Series::dashes, "exact"), mean, 1e-8));
  EXPECT_TRUE(follows(series_in(drawn[1], Series::dashes, "exact"), deviation, 1e-8));
}

TEST(Pictures, ExactShowsTheLawOfThePassageTime) {
  const Drawn drawn("exact", drifting_noise, "--until x>=1");
  ASSERT_THAT(drawn.captions(),
              ElementsAre("threshold 1: mean time against z = x(0) / threshold",
                          "threshold 1: deviation of the time against z = x(0) / threshold",
                          "density of the time against t", "survival against t",
                          "no stationary density: log of the speed density against x"));
  EXPECT_TRUE(follows(series_in(drawn[2], Series::line), drifting_density, invisible_error));
  EXPECT_TRUE(follows(series_in(drawn[3], Series::line), drifting_survival, invisible_error));
  EXPECT_EQ(drawn[3].x.low, 0);
  EXPECT_LT(drifting_survival(drawn[3].x.high), 1e-3);
  EXPECT_GT(drifting_survival(drawn[3].x.high), 1e-5);
}

TEST(Pictures, ExactShowsTheStationaryDensity) {
  const Drawn drawn("exact", relaxing_noise, "");
  ASSERT_THAT(drawn.captions(), ElementsAre("stationary density against x"));
  const Series curve = series_in(drawn[0], Series::line);
  EXPECT_TRUE(follows(curve, relaxed_density, 1e-8));
  // It spans at least the central 99 % of the distribution.
  EXPECT_LT(curve.x.front(), -2.576 / std::sqrt(2));
  EXPECT_GT(curve.x.back(), 2.576 / std::sqrt(2));
  const PanelPixels pixels = drawn.pixels();
  const double centre = share_of_data(0, curve.x.front(), curve.x.back());
  EXPECT_TRUE(pixels.has_ink_at(centre, share_of_data(1, 0, 1)));
  EXPECT_FALSE(pixels.has_ink_at(centre, 0.5));
}

} // namespace
} // namespace shoal::test
