// `basins` over parameters, and its measures of a boundary.
#include "tests/support/models.hpp"

#include <cmath>

namespace shoal::test {
namespace {

using testing::ElementsAre;

std::string with_parameter_r(const std::string& drift) {
  return flow("x = 0.1", "x = '" + drift + "'", "[parameters]\nr = 0\ns = 1");
}

/// For each branch, a mark at each set of parameters at which it has a share.
std::vector<std::string> extents_of(const Computed& run) {
  const Array shares = run.result().read("branch_share");
  std::vector<std::string> extents(shares.shape.back());
  for (std::size_t k = 0; k < shares.values.size(); ++k) {
    extents[k % extents.size()] += shares.values[k] > 0 ? 'x' : '.';
  }
  return extents;
}

// x' = r + x - x^3 has folds at r = +-0.385.
TEST(Branches, EndAtFoldsHoweverCoarseTheAxisIs) {
  const std::string cubic = with_parameter_r("r + x - x^3");
  for (const std::string times : {"", " --transient 40 --time 20 --tolerance 1e-6"}) {
    EXPECT_THAT(
        extents_of(Interpreted("basins", cubic, "--vary r=-0.9:0.9:7 --vary x=-2:2:6" + times)),
        ElementsAre("xxxxx..", "..xxxxx"));
    // No value lies between the folds.
    EXPECT_THAT(
        extents_of(Interpreted("basins", cubic, "--vary x=-2:2:6 --vary r=-1,2,-2,1" + times)),
        ElementsAre("x.x.", ".x.x"));
  }
}

TEST(Branches, ShareTheStartsAsTheSaddleDividesThem) {
  // The saddle is at x = r.
  const Interpreted run("basins", with_parameter_r("(1 - x^2)*(x - r)"),
                        "--vary r=-0.5,0,0.5 --draw x=uniform:-1:1 --draws 64");
  EXPECT_THAT(run["branch_share"], near({0.25, 0.75, 0.5, 0.5, 0.75, 0.25}, 1e-12));
  EXPECT_DOUBLE_EQ(run["branch_share_error"][2], 0.5 / 8);
  EXPECT_DOUBLE_EQ(run["attractor_share_error"][2], 0.5 / 8 / 3);
  EXPECT_THAT(run["attractor_branch"], ElementsAre(0, 1, 0, 1, 0, 1));
  EXPECT_THAT(run.result().read("branch_share").axes, ElementsAre("r", "branch"));
}

TEST(Branches, FollowAttractorsThatTakeEachOthersPlaces) {
  // They lie at r - 1 and r + 1.
  const Interpreted run("basins", with_parameter_r("(x - r) - (x - r)^3"),
                        "--vary r=0,2,4 --vary x=-2.5:7.5:6");
  EXPECT_THAT(run["attractor_state"], near({-1, 1, 1, 3, 3, 5}, 1e-6));
  EXPECT_THAT(run["attractor_branch"], ElementsAre(0, 1, 0, 1, 0, 1));
}

// Lienard's theorem gives one cycle for every r > 0. The Ricker map doubles its period at r = 2,
// where it settles slowly.
TEST(Branches, AreNotBrokenByUnevenSamplesOrSlowSettling) {
  const std::string van_der_pol =
      flow("x = 1; y = 0", "x = 'y'; y = 'r*(1 - x^2)*y - x'", "[parameters]\nr = 1");
  EXPECT_THAT(extents_of(Interpreted("basins", van_der_pol, "--vary r=1,3.16228")),
              ElementsAre("xx"));
  const std::string ricker = "[parameters]\nr = 1\n[state]\nx = 0.5\n[map]\nx = 'x*exp(r*(1 - x))'";
  EXPECT_THAT(extents_of(Interpreted("basins", ricker, "--vary r=1.96154,2.01282")),
              ElementsAre("xx"));
}

TEST(Branches, GoOnThroughContinuousBifurcationsAndPastAGap) {
  EXPECT_THAT(extents_of(Interpreted("basins", with_parameter_r("x*(r - x)"),
                                     "--vary r=-1.5:1.5:4 --vary x=0.5,1")),
              ElementsAre("xxxx"));
  const std::string hopf =
      flow("x = 1; y = 0", "x = 'r*x - y - x*(x^2 + y^2)'; y = 'x + r*y - y*(x^2 + y^2)'",
           "[parameters]\nr = 0");
  EXPECT_THAT(extents_of(Computed("basins", hopf, "--vary r=-1,-0.3,0.4,1")), ElementsAre("xxxx"));
  // At r = 0, no start lies above the saddle at x = 1.5.
  EXPECT_THAT(extents_of(Interpreted("basins", with_parameter_r("-x*(x - 2)*(x - 1.5 + r^2)"),
                                     "--vary r=-1,0,1 --vary x=0.1,1")),
              ElementsAre("xxx", "x.x"));
}

TEST(Branches, DoNotDependOnHowLargeOtherAttractorsAre) {
  // The budworm's refuge lies near 1, and its outbreak near s.
  EXPECT_THAT(extents_of(Interpreted("basins", with_parameter_r("0.5*x*(1 - x/s) - x^2/(1 + x^2)"),
                                     "--vary s=1000,1100,1e5 --vary x=0.1:1e5:7:log")),
              ElementsAre("xxx", "xxx"));
  // At this rate of growth, the refuge ends in a fold near s = 6.
  EXPECT_THAT(extents_of(Interpreted("basins", with_parameter_r("0.6*x*(1 - x/s) - x^2/(1 + x^2)"),
                                     "--vary s=1:1e4:5:log --vary x=0.01:1e4:7:log")),
              ElementsAre("x....", ".xxxx"));
  EXPECT_THAT(
      extents_of(Interpreted("basins", with_parameter_r("log(s) - x"), "--vary s=1e-6:1e6:3:log")),
      ElementsAre("xxx"));
  EXPECT_THAT(Interpreted("basins", with_parameter_r("x*(x - 0.3)*(1 - x)"),
                          "--vary x=0.1,0.5,2,1e7")["attractor_share"],
              ElementsAre(0.25, 0.75));
}

TEST(Branches, JoinCasesAndDrawsToThoseThatAreNearest) {
  const std::string cubic = with_parameter_r("r + s*x - x^3");
  EXPECT_THAT(extents_of(Interpreted(
                  "basins", cubic,
                  "--case r=-1 --case r=1 --case r=0 --case r=-0.8 --case r=0.9 --vary x=-2,2")),
              ElementsAre("x.xx.", ".xx.x"));
  EXPECT_EQ(extents_of(Interpreted(
                           "basins", cubic,
                           "--draw r=uniform:-1:1 --draw s=uniform:1:1.5 --draws 16 --vary x=-2,2"))
                .size(),
            2);
}

TEST(Branches, GoThroughChaosAndEndAtItsCrisis) {
  const Computed run("basins", "logistic-map",
                     "--vary r=2.8,3.2,3.5,3.7,3.84,3.95,4.05 --vary x=0.11:0.83:4");
  EXPECT_THAT(extents_of(run), ElementsAre("xxxxxx."));
  EXPECT_EQ(run["divergent_share"].back(), 1);
}

// Henon's attractor lasts from the doubling cascade to its crisis at a = 1.427.
TEST(Branches, KeepChaosApartFromASmallCycleBesideIt) {
  const Computed run("basins", "henon",
                     "--vary a=1.11441,1.12203,1.12966 --draw x=uniform:-1:1 --draw "
                     "y=uniform:-0.3:0.3 --draws 128");
  EXPECT_THAT(extents_of(run), ElementsAre("xxx", ".x."));
}

TEST(Branches, NeverHoldBothSheetsOfACusp) {
  const Interpreted run("basins", with_parameter_r("r + s*x - x^3"),
                        "--vary r=-1,0.01,1 --vary s=-1,1 --vary x=-2:2:4");
  EXPECT_EQ(run.result().read("branch_share").shape, (std::vector<std::int64_t>{3, 2, 2}));
  const std::vector<double> shares = run["branch_share"];
  EXPECT_THAT(std::vector(shares.begin() + 6, shares.begin() + 8), ElementsAre(0.5, 0.5));
}

// The ends of the branches are those of the study by continuation, in the gallery.
TEST(Study1, TheLargeCycleAndTheChaosLieOnTwoBranches) {
  const Computed run("basins", "two-predators",
                     "--set d=0.0296184 --set x=0.14 --vary h=3.02,3.03025,3.04,3.05,3.06,3.07 "
                     "--draw y=uniform:0.02:0.5 --draw z=uniform:0.02:0.3 --draws 64");
  EXPECT_THAT(extents_of(run), ElementsAre("xxxxx.", ".xxxxx"));
  EXPECT_THAT(run.outcome.summary, HasSubstr("1 chaotic, periodic: from h = 3.03025 to h = 3.07"));
}

TEST(Boundaries, AStraightOneHasTheExponentOneAndTheEntropyOfItsBoxes) {
  // The line x = r leaves 2 or 1 of the 5 columns of a box on its left.
  const std::string wells = "[parameters]\nr = 0\n[state]\nx = 0\ny = 0\n[map]\nx = 'if(x > r, "
                            "100, -100) + x/10'\ny = 'y/10'\n";
  const auto entropy = [](double p) { return -p * std::log(p) - (1 - p) * std::log(1 - p); };
  for (const char* axes : {"--vary r=11.5,20.5 --vary x=0:39:40 --vary y=0:1:15",
                           "--vary y=0:1:15 --vary r=11.5,20.5 --vary x=0:39:40",
                           "--vary x=0:39:40 --vary y=0:1:15 --vary r=11.5,20.5"}) {
    const Interpreted run("basins", wells, axes);
    EXPECT_THAT(run["boundary_entropy"], near({entropy(0.4), entropy(0.2)}, 1e-12)) << axes;
    EXPECT_THAT(run["basin_entropy"], near({entropy(0.4) / 8, entropy(0.2) / 8}, 1e-12)) << axes;
    EXPECT_THAT(run["uncertainty_exponent"], near({1, 1}, 1e-12)) << axes;
  }
}

// Grebogi, McDonald, Ott and Yorke, Phys. Lett. A 99 (1983) 415, give 0.2, to one digit.
TEST(Boundaries, APublishedFractalOneHasItsExponent) {
  const std::string map = "[state]\nth = 1\nx = 0\n[map]\nth = 'th + 1.32*sin(2*th) - "
                          "0.9*sin(4*th) - x*sin(th)'\nx = '-0.3*cos(th)'\n[angles]\nth = '2*pi'\n";
  const Computed run("basins", map, "--vary th=0:pi:300 --vary x=-0.5:0.5:300");
  EXPECT_NEAR(run["uncertainty_exponent"][0], 0.2, 0.05);
  EXPECT_LT(run["uncertainty_exponent_error"][0], 0.05);
}

} // namespace
} // namespace shoal::test
