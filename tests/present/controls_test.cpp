// The flags that choose and shape a picture, on results that are known in closed form.
#include "host/io/plot/symbols.hpp"
#include "tests/support/pictures.hpp"

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;

/// x = cos(omega t), y = -sin(omega t) and z = exp(-k_max t).
const char* const helix =
    "[parameters]\nomega = 1\nk_max = 0.5\nhalf = 'omega/2'\n[state]\nx = 1\ny = 0\nz = 1\n"
    "[equations]\nx = 'omega*y'\ny = '-omega*x'\nz = '-k_max*z'\n";
const char* const helix_steps = " --dt 0.01 --time 2 --samples 41";
constexpr double helix_error = 1e-7; // RK4's phase lags by t omega^5 dt^4/120, for omega up to 3.

/// value = a + 10 b + 100 c.
Drawn linear_grid(const std::string& axes) {
  return {"curve", "logistic",
          "--let a=0 --let b=0 --let c=0 --set X=1 --of v=a + 10*b + 100*c " + axes};
}

TEST(PlotControls, VariablesAndExpressionsGoOnAnyAxis) {
  const Drawn drawn("simulate", helix, std::string("--set omega=2") + helix_steps);
  const plot::Figure curves = drawn.with("--y x --y x^2 + y^2 + t --y half");
  ASSERT_EQ(curves.panels.size(), 1);
  EXPECT_EQ(curves.panels[0].x.label, "t");
  EXPECT_TRUE(follows(
      curve_named(curves.panels[0], "x"), [](double t) { return std::cos(2 * t); }, helix_error));
  EXPECT_TRUE(follows(
      curve_named(curves.panels[0], "x^2 + y^2 + t"), [](double t) { return 1 + t; }, helix_error));
  EXPECT_THAT(series_in(curves.panels[0], Series::dashes, "half").y, ElementsAre(1, 1));

  const plot::Panel plane = drawn.with("--x z --y y").panels.at(0);
  EXPECT_TRUE(follows(
      series_in(plane, Series::line), [](double z) { return std::sin(4 * std::log(z)); },
      helix_error));

  const plot::Figure space = drawn.with("--x x --y y --z z --view 10:20 --zlim 0:2");
  EXPECT_NEAR(space.panels.at(0).series.at(0).z.back(), std::exp(-1), helix_error);
  EXPECT_THAT((std::array{space.azimuth, space.elevation, space.panels[0].z.value().high}),
              ElementsAre(10, 20, 2));
  EXPECT_EQ(drawn.refusal_of("--x x --y y --z z"), "");
}

TEST(PlotControls, AnAxisGivesCurvesOrPanels) {
  const Drawn drawn("simulate", helix,
                    std::string("--vary omega=1,2,3 --vary k_max=1,2") + helix_steps);
  const plot::Figure figure = drawn.with("--y x*z --by omega=1,3 --panel k_max");
  ASSERT_EQ(figure.panels.size(), 2);
  for (const int k : {1, 2}) {
    const plot::Panel& panel = figure.panels[k - 1];
    EXPECT_EQ(plot::plain_text(panel.title), "k_max = " + std::to_string(k));
    for (const int omega : {1, 3}) {
      EXPECT_TRUE(follows(
          curve_named(panel, "ω = " + std::to_string(omega)),
          [&](double t) { return std::cos(omega * t) * std::exp(-k * t); }, helix_error));
    }
    EXPECT_NE(curve_named(panel, "ω = 1").kind, curve_named(panel, "ω = 3").kind);
    EXPECT_THROW(curve_named(panel, "ω = 2"), std::runtime_error);
  }
  const plot::Panel last =
      drawn.with("--x omega --y state[x, time=1] --select k_max=1").panels.at(0);
  EXPECT_TRUE(follows(
      series_in(last, Series::line), [](double omega) { return std::cos(omega); }, helix_error));
}

TEST(PlotControls, ASecondAxisOfCurvesGetsDashesAndItsOwnLegend) {
  const Drawn drawn = linear_grid("--vary a=0:1:30 --vary b=1,2 --vary c=1,2");
  const plot::Panel panel = drawn.with("--y v --by b --by c").panels.at(0);
  for (const int b : {1, 2}) {
    for (const int c : {1, 2}) {
      const auto entry = [&](const std::string& label) {
        return *std::ranges::find(panel.series, label, &Series::label);
      };
      ASSERT_EQ(std::ranges::count(panel.series, "c = " + std::to_string(c), &Series::label), 2);
      EXPECT_TRUE(std::ranges::any_of(panel.series, [&](const Series& own) {
        return own.colour == entry("b = " + std::to_string(b)).colour &&
               own.kind == entry("c = " + std::to_string(c)).kind && !own.y.empty() &&
               own.y[0] == 10 * b + 100 * c;
      }));
    }
  }
}

TEST(PlotControls, ANameOfTheModelAndOfTheResultIsNeverMistaken) {
  const Drawn drawn(
      "simulate",
      "[parameters]\npath = 3\ntwice = '2*path'\n[state]\ntime = 1\n[equations]\ntime = 'path'\n",
      "--time 1 --dt 0.1");
  EXPECT_THAT(drawn.refusal_of("--y path*time"), HasSubstr("model[path]"));
  const plot::Panel panel = drawn.with("--y model[path]*time + twice").panels.at(0);
  EXPECT_EQ(panel.x.label, "t");
  EXPECT_TRUE(follows(
      series_in(panel, Series::line), [](double t) { return 3 * (1 + 3 * t) + 6; }, 1e-12));
}

TEST(PlotControls, CyclesJoinTheBranchesOfTheirEquilibria) {
  // Hopf's normal form, whose cycle has the radius sqrt(r).
  const char* const hopf = "[parameters]\nr = 1\n[state]\nx = 0.5\ny = 0\n[equations]\n"
                           "x = 'x*(r - x^2 - y^2) - y'\ny = 'y*(r - x^2 - y^2) + x'\n";
  const Drawn roots("equilibria", hopf, "--vary r=-1:1:20");
  EXPECT_THAT(series_in(roots.with("--y y").panels.at(0), Series::dashes, "unstable focus").x,
              testing::Contains(1));
  const Drawn cycles("orbit", hopf, "--vary r=0.25,1 --transient 40 --time 20 --dt 0.02");
  const plot::Figure both = roots.with("--label roots --label cycles", {&cycles});
  ASSERT_THAT(captions_of(both), ElementsAre("x against r"));
  for (const double y : {-0.5, 0.5, 1.0}) {
    EXPECT_TRUE(std::ranges::any_of(both.panels[0].series, [&](const Series& own) {
      return !own.y.empty() &&
             std::ranges::any_of(own.y, [&](double at) { return std::abs(at - y) < 1e-5; });
    })) << y;
  }
}

TEST(PlotControls, WhatAPictureHidesIsSaidInItsHeading) {
  EXPECT_THAT(Drawn("simulate", helix, helix_steps).with("--y x --yscale log").subtitle,
              HasSubstr("negative x is not shown"));
  const Drawn censored("passage", "random-walk", "--until x>=3 --vary x=0,1 --time 4 --paths 100");
  EXPECT_THAT(censored.with("--y mean_time").subtitle, HasSubstr("only lower bounds"));
}

TEST(PlotControls, AFewValuesGiveCurvesOnEitherAxisAndNotStripes) {
  for (const char* axes : {"--vary a=0:1:20 --vary b=1,2,4", "--vary b=1,2,4 --vary a=0:1:20"}) {
    const Drawn drawn = linear_grid(axes);
    ASSERT_THAT(drawn.captions(), ElementsAre("v against a"));
    EXPECT_TRUE(follows(
        curve_named(drawn[0], "b = 4"), [](double a) { return a + 40; }, 1e-12));
    EXPECT_TRUE(drawn.with("--x a --y b").panels.at(0).image);
  }
}

TEST(PlotControls, AMapHasItsAxesEitherWayRound) {
  const Drawn drawn = linear_grid("--vary c=0,1,2 --vary a=0:8:9 --vary b=0:9:10");
  EXPECT_THAT(drawn.captions(), ElementsAre("v, c = 0: b against a", "v, c = 1: b against a",
                                            "v, c = 2: b against a"));
  EXPECT_EQ(drawn[0].image.value().quantity, drawn[2].image.value().quantity);
  for (const char* flags : {"--x b --y a --select c=2", "--x b --y a --z v --select c=2"}) {
    const plot::Figure figure = drawn.with(flags);
    ASSERT_THAT(captions_of(figure), ElementsAre("v: a against b"));
    EXPECT_EQ(figure.panels[0].image.value().values.at(3 * 9 + 5), 235) << flags;
  }
}

TEST(PlotControls, LimitsCutAMapAndDoNotStretchIt) {
  const Drawn drawn = linear_grid("--vary a=0:8:9 --vary b=0:9:10");
  const PanelPixels pixels =
      drawn.pixels({.flags = {"xlim=4.5:0.5", "ylim=1.5:3.5", "clim=0:64", "colormap=grey"}});
  for (const auto& [across, up, value] :
       {std::tuple(0.1, 0.2, 24), {0.9, 0.2, 21}, {0.4, 0.8, 33}}) {
    EXPECT_EQ(pixels.colour_at(across, up),
              colour_code({value / 64.0, value / 64.0, value / 64.0}));
  }
}

TEST(PlotControls, SeveralResultsShareThePanelsThatTheyHaveInCommon) {
  const Drawn slow("simulate", helix, helix_steps);
  const Drawn fast("simulate", helix, std::string("--set omega=3") + helix_steps);
  const plot::Figure both = slow.with("--y y --label slow --label omega", {&fast});
  EXPECT_TRUE(follows(
      curve_named(both.panels.at(0), "slow"), [](double t) { return -std::sin(t); }, helix_error));
  EXPECT_TRUE(follows(
      curve_named(both.panels[0], "omega"), [](double t) { return -std::sin(3 * t); },
      helix_error));
  EXPECT_THAT(captions_of(slow.with("--y y --label a --label b --panel file", {&fast})),
              ElementsAre("a: y against t", "b: y against t"));
  const Drawn other = linear_grid("--vary a=0:1:9");
  EXPECT_THROW(static_cast<void>(slow.with("", {&other})), InputError);
}

TEST(PlotControls, ATrajectoryLiesOverABasinWhoseAxesAreTheOtherWayRound) {
  const char* const wells = "[state]\nx = 0.5\ny = 2\n[equations]\nx = 'x - x^3'\ny = '-y'\n";
  const Drawn basins("basins", wells,
                     "--vary y=-2:2:8 --vary x=-1.4:1.4:8 --dt 0.1 --transient 20 --time 20");
  const Drawn path("simulate", wells, "--dt 0.01 --time 1");
  const plot::Panel panel = basins.with("", {&path}).panels.at(0);
  ASSERT_TRUE(panel.image);
  EXPECT_EQ(panel.x.label, "y at the start");
  // 1/x^2 - 1 decays as exp(-2 t), and y as exp(-t).
  EXPECT_TRUE(follows(
      panel.series.back(), [](double y) { return 1 / std::sqrt(1 + 3 * y * y / 4); }, 1e-8));
  EXPECT_TRUE(follows(
      series_in(panel, Series::line, "separatrix"), [](double) { return 0; }, 1e-8));
}

TEST(PlotControls, AnAnalysisTakesTheFlagsAndPlotUsesThemAgain) {
  const Drawn drawn("simulate", helix,
                    std::string("--y z --yscale log --xlabel omega_1 <b> --title T") + helix_steps);
  EXPECT_THAT(drawn.captions(), ElementsAre("z against omega_1 <b>"));
  EXPECT_TRUE(drawn[0].y.logarithmic);
  const plot::Figure resized = drawn.with("--title U --figsize 2.54×5.08cm --yscale linear");
  EXPECT_EQ(resized.title, "U");
  EXPECT_THAT((std::array{resized.width, resized.height}),
              ElementsAre(DoubleNear(72, 1e-9), DoubleNear(144, 1e-9)));
  EXPECT_FALSE(resized.panels.at(0).y.logarithmic);
  EXPECT_THAT(captions_of(drawn.with("--only b,a")), ElementsAre("y against t", "x against t"));
}

TEST(PlotControls, AWrongNameGetsTheListOfRightOnes) {
  const Drawn drawn("simulate", helix, std::string("--vary k_max=1,2") + helix_steps);
  EXPECT_THAT(drawn.refusal_of("--y stat"),
              AllOf(HasSubstr("Did you mean 'state'?"), HasSubstr("x, y, z"),
                    HasSubstr("k_max, path, time"), HasSubstr("half")));
  for (const auto& [flags, message] :
       {std::pair("--by kmax", "Choose from: k_max, path, time, variable."),
        {"--panel q", "Choose from: k_max"},
        {"--y state[w]", "Choose from: x, y, z."},
        {"--dataset stat", "Choose from: state, status."},
        {"--only q", "Choose from: a, b, c"},
        {"--colormap jet", "Choose from: viridis"},
        {"--colormap grey", "no colour bar"},
        {"--y x --zlim 0:1", "no third dimension"},
        {"--x x", "say with --y"},
        {"--y omega", "single value"},
        {"--y -z --yscale log", "no positive numbers"},
        {"--xlim 0:1 --xscale log", "above zero"},
        {"--xlim 1", "A:B"},
        {"--ylim 1:1", "the same"},
        {"--xscale lg", "log"},
        {"--figsize 800x600", "centimetres"},
        {"--figsize 3x3", "no room"},
        {"--dpi 1", "from 20"},
        {"--by k_max --select k_max=1", "already"},
        {"--label a", "one of several results"},
        {"--y state[x, time=7]", "runs from 0 to 2"},
        {"--by variable", "no y axis in common"},
        {"--y log(-z)", "no value anywhere"}}) {
    EXPECT_THAT(drawn.refusal_of(flags), HasSubstr(message)) << flags;
  }
  // Before the run, and not after it.
  EXPECT_THAT(refusal("simulate", helix, "--xlim 3 --dry-run"), HasSubstr("A:B"));
  EXPECT_THAT(refusal("simulate", helix, "--colormap jet --dry-run"), HasSubstr("viridis"));
}

} // namespace
} // namespace shoal::test
