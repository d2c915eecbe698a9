#include "host/analysis/equilibria/portrait.hpp"
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>

namespace shoal::test {
namespace {

using testing::ElementsAre;
using PlanePoints = std::vector<std::array<double, 2>>;

/// The points of the k-th curve in a dataset, without the padding.
PlanePoints curve_in(const Computed& run, const std::string& dataset, std::size_t k) {
  const std::size_t size = run["portrait_point"].size();
  const std::vector<double> all = run[dataset];
  PlanePoints points;
  for (std::size_t i = k * size; i < (k + 1) * size && !std::isnan(all.at(2 * i)); ++i) {
    points.push_back({all[2 * i], all[2 * i + 1]});
  }
  return points;
}

const std::string double_well = flow("x = 0.5; y = 0", "x = 'y'; y = 'x - x^3'");

double well_energy(double x, double y) {
  return y * y / 2 - x * x / 2 + x * x * x * x / 4;
}

TEST(Portrait, TheDoubleWellsCurvesKeepTheirEnergy) {
  const Interpreted run("equilibria", double_well, "--within x=-2:2 --within y=-1:1.5");
  EXPECT_THAT(run["portrait_window"], ElementsAre(-2, 2, -1, 1.5));
  for (int branch = 0; branch < 4; ++branch) {
    const PlanePoints curve = curve_in(run, "portrait_separatrix", branch);
    ASSERT_EQ(curve.size(), 800);
    double reach = 0;
    for (const auto& [x, y] : curve) {
      ASSERT_NEAR(well_energy(x, y), 0, 1e-7);
      reach = std::max(reach, std::abs(x));
    }
    EXPECT_NEAR(reach, std::numbers::sqrt2, 1e-3);
    // The eigenvectors are (1, -1) for the eigenvalue -1, and (1, 1) for 1.
    EXPECT_NEAR(curve[0][1] / curve[0][0], branch < 2 ? -1 : 1, 1e-6);
    EXPECT_LT(std::hypot(curve.back()[0], curve.back()[1]), 0.01);
  }
  EXPECT_THAT(curve_in(run, "portrait_separatrix", 4), testing::IsEmpty());
  const PlanePoints own = curve_in(run, "portrait_trajectory", 0);
  EXPECT_THAT(own.at(0), ElementsAre(0.5, 0));
  EXPECT_GT(own[1][1], 0);
  for (std::size_t k = 1; k < own.size(); ++k) {
    ASSERT_NEAR(well_energy(own[k][0], own[k][1]), well_energy(0.5, 0), 1e-6);
    ASSERT_LT(std::hypot(own[k][0] - own[k - 1][0], own[k][1] - own[k - 1][1]), 0.02);
  }
  EXPECT_THAT(own.back(), near({0.5, 0}, 1e-6));
}

TEST(Portrait, EachCellOfSymmetricCompetitionHasItsOwn) {
  // With c > 1 the species exclude each other, and the diagonal divides the basins.
  const Interpreted run("equilibria",
                        flow("u = 0.2; v = 0.1", "u = 'u*(1 - u - c*v)'; v = 'v*(1 - v - c*u)'",
                             "[parameters]\nc = 2\n[bounds]\nu = { lower = 0, rule = 'absorb' }\n"
                             "v = { lower = 0, rule = 'absorb' }"),
                        "--vary c=2,0.5");
  double ends = 0;
  for (const int branch : {0, 1}) {
    const PlanePoints curve = curve_in(run, "portrait_separatrix", branch);
    for (const auto& [u, v] : curve) {
      ASSERT_NEAR(u, v, 1e-6);
    }
    ends += curve.at(799)[0] < 0.01 || curve.back()[0] > 1.25 ? 1 : 0;
  }
  EXPECT_EQ(ends, 2);
  EXPECT_THAT(curve_in(run, "portrait_trajectory", 0).back(), near({1, 0}, 1e-4));
  EXPECT_THAT(curve_in(run, "portrait_trajectory", 12).back(), near({2.0 / 3, 2.0 / 3}, 1e-4));
  for (const double x : run["portrait_separatrix"]) {
    ASSERT_FALSE(x < -1e-8);
  }
  EXPECT_THAT(curve_in(run, "portrait_cycle", 0), testing::IsEmpty());
}

TEST(Portrait, TheWindowHoldsALimitCycle) {
  const Interpreted run("equilibria", flow("x = 0.01; y = 0", "x = 'x*(4 - x^2 - y^2) - 3*y'; "
                                                              "y = 'y*(4 - x^2 - y^2) + 3*x'"));
  EXPECT_THAT(run["portrait_window"], near({-3, 3, -3, 3}, 0.01));
  const PlanePoints cycle = curve_in(run, "portrait_cycle", 0);
  ASSERT_EQ(cycle.size(), 800);
  double length = 0;
  for (std::size_t k = 1; k < cycle.size(); ++k) {
    ASSERT_NEAR(std::hypot(cycle[k][0], cycle[k][1]), 2, 1e-7);
    length += std::hypot(cycle[k][0] - cycle[k - 1][0], cycle[k][1] - cycle[k - 1][1]);
  }
  EXPECT_NEAR(length, 4 * std::numbers::pi, 1e-3);
}

TEST(Portrait, AMapsSeparatricesAreItsInvariantCurves) {
  // u = y - x^2 doubles and changes its sign, so the stable curve is y = x^2.
  const Interpreted run("equilibria",
                        "[state]\nx = 0.5\ny = 0.25\n[map]\nx = 'x/2'\ny = 'x^2/4 - 2*(y - x^2)'\n",
                        "--within x=-1:1 --within y=-1:1");
  for (int branch = 0; branch < 4; ++branch) {
    const PlanePoints curve = curve_in(run, "portrait_separatrix", branch);
    for (const auto& [x, y] : curve) {
      ASSERT_NEAR(branch < 2 ? y - x * x : x, 0, 1e-6);
    }
    ASSERT_FALSE(curve.empty());
    EXPECT_GT(std::abs(curve.back()[1]), 1.9);
  }
  EXPECT_THAT(curve_in(run, "portrait_trajectory", 0).at(2), ElementsAre(0.125, 0.015625));
}

TEST(Portrait, OneVariableHasItsGraphAndAMapItsCobweb) {
  const Interpreted rates("equilibria", flow("x = 1", "x = 'r - x^2'", "[parameters]\nr = 1"),
                          "--vary r=4,9");
  EXPECT_THAT(rates["portrait_window"], near({-3, 3, -4.5, 4.5}, 1e-9));
  const std::vector<double> x = rates["portrait_state"];
  const std::vector<double> rate = rates["portrait_rate"];
  for (std::size_t k = 0; k < x.size(); ++k) {
    ASSERT_NEAR(rate[k], (k < 800 ? 4 : 9) - x[k] * x[k], 1e-13);
  }
  const Interpreted map("equilibria", "logistic-map", "--within x=0:1");
  const double middle = map["portrait_state"][400];
  EXPECT_NEAR(map["portrait_rate"][400], 4 * middle * (1 - middle), 1e-15);
  const std::vector<double> orbit = map["portrait_orbit"];
  for (int k = 0; k < 20; ++k) {
    ASSERT_NEAR(orbit[k], std::pow(std::sin(std::ldexp(std::asin(std::sqrt(0.3)), k)), 2), 1e-9);
  }
}

TEST(Portrait, TheWindowAvoidsNegativePopulationsAndPoles) {
  const Interpreted hassell("equilibria", "[state]\nN = 2000\n[map]\nN = '40*N/(1 + N/1e4)^5'");
  EXPECT_EQ(hassell["portrait_window"][0], 0);
  EXPECT_GT(hassell["portrait_window"][1], 32'768); // The map's maximum, at N = 2500.
  const Interpreted pole("equilibria", flow("x = 5", "x = '(2 - x)/(5.5 - x)'"));
  EXPECT_THAT(pole["portrait_window"],
              ElementsAre(testing::Lt(2), testing::AllOf(testing::Gt(5), testing::Lt(5.5))));
}

TEST(Portrait, ABeamInMetresFillsItsWindowAndItsSpiralsEnd) {
  const Interpreted run("equilibria",
                        flow("x = 1e-6; v = 0", "x = 'v'; v = '-20*v + 1e4*x - 1e16*x^3/4'"));
  // Without friction, the saddle's loops would reach to sqrt(2) times the roots at 2e-6.
  EXPECT_GT(run["portrait_window"][1], 2e-6);
  EXPECT_LT(run["portrait_window"][1], 1.5 * std::numbers::sqrt2 * 2e-6);
  for (int branch = 0; branch < 4; ++branch) {
    const PlanePoints curve = curve_in(run, "portrait_separatrix", branch);
    int half_turns = 0;
    for (std::size_t k = 1; k < curve.size(); ++k) {
      half_turns += curve[k][1] * curve[k - 1][1] < 0 ? 1 : 0;
    }
    EXPECT_THAT(half_turns, testing::AllOf(testing::Ge(1), testing::Le(7)));
  }
}

TEST(Portrait, StiffAndExplodingModelsEndAndLargeSweepsHaveNone) {
  for (const char* equations :
       {"x = '-1e12*(x - y)'; y = '-y'", "x = 'x^3 - x'; y = 'exp(y) - 1'"}) {
    const Interpreted run("equilibria", flow("x = 2; y = 1", equations), "--starts 16");
    EXPECT_THAT(curve_in(run, "portrait_trajectory", 0).at(0), ElementsAre(2, 1));
  }
  EXPECT_THAT(
      Interpreted("equilibria", "logistic-map", "--vary r=2:3:13 --starts 8").result().datasets(),
      testing::Not(testing::Contains("portrait_window")));
}

TEST(Portrait, AnotherCommandsResultGetsItsSeparatrices) {
  const Interpreted run("simulate", double_well, "--at 1");
  const PhaseCurves curves = phase_curves(ResultFile(run.outcome.result), 0, {-2, 2}, {-1, 1});
  EXPECT_EQ(curves.trajectories.size(), 8);
  EXPECT_EQ(curves.unstable.size(), 2);
  ASSERT_EQ(curves.stable.size(), 2);
  EXPECT_NEAR(well_energy(curves.stable[0].x[400], curves.stable[0].y[400]), 0, 1e-7);
}

TEST(AttractorPath, IsOnePeriodOfACycleAndNothingAtAPoint) {
  // r' = -r (r^2 - 1) (r^2 - 4): the origin attracts, and so does the circle of radius 2.
  const std::string model = flow("x = 0; y = 0.1", "x = 'x*g - 5*y'; y = 'y*g + 5*x'",
                                 "[define]\ng = '-(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/4'");
  const Interpreted run("basins", model, "--vary x=0.5,1.5 --tolerance 1e-6");
  ASSERT_THAT(run.names("attractor_regime"), ElementsAre("fixed_point", "periodic"));
  const std::vector<double> path = run["attractor_path"];
  EXPECT_TRUE(std::isnan(path[0]));
  double turned = 0;
  for (std::size_t k = path.size() / 2 + 2; k < path.size(); k += 2) {
    ASSERT_NEAR(std::hypot(path[k], path[k + 1]), 2, 1e-4);
    const double angle = std::asin((path[k - 2] * path[k + 1] - path[k - 1] * path[k]) / 4);
    ASSERT_THAT(angle, testing::AllOf(testing::Gt(0), testing::Lt(0.01)));
    turned += angle;
  }
  EXPECT_NEAR(turned, 2 * std::numbers::pi, 1e-4);
}

} // namespace
} // namespace shoal::test
