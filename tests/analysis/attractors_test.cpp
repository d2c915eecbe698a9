#include "host/analysis/basins/cell_list.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <numbers>
#include <random>

namespace shoal::test {
namespace {

const char* const duffing = "[parameters]\nw = 1\nF = 0.1\n[state]\nx = 1\nv = 0\n[equations]\nx = "
                            "'v'\nv = 'x - x^3 - 0.5*v + F*cos(w*t)'\n";

TEST(Basins, TellsEightFixedPointsApartAndPassesOverSaddles) {
  const Computed even(
      "basins", "eight-basins.toml",
      "--vary a=-2:2:12 --vary b=-2:2:12 --vary c=-2:2:12 --transient 30 --time 30");
  EXPECT_EQ(even["attractor_share"], std::vector(8, 0.125));
  EXPECT_EQ(even["attractor"].front(), 0);
  EXPECT_EQ(even["attractor"].back(), 7);
  EXPECT_THAT(even["decided_at"], testing::Each(testing::Lt(10)));
  const Computed odd("basins", "eight-basins.toml",
                     "--vary a=-2:2:7 --vary b=-2:2:7 --vary c=-2:2:7 --transient 30 --time 30");
  EXPECT_THAT(odd["attractor_state"],
              testing::Pointwise(testing::DoubleNear(1e-6), even["attractor_state"]));
  EXPECT_EQ(std::ranges::count(odd["attractor"], -2), 7 * 7 * 7 - 6 * 6 * 6);
}

TEST(Basins, TwoCyclesAreTwoWhateverTheirPhases) {
  const std::string rings =
      "[state]\nx = 1\ny = 0\n[define]\nr = 'sqrt(x^2 + y^2)'\ng = '(1 - r)*(2 - r)*(3 - r)/(1 + "
      "r^2)'\n[equations]\nx = 'g*x - y'\ny = 'g*y + x'\n";
  const Computed run("basins", rings, "--vary x=-4:4:20 --vary y=-4:4:20");
  ASSERT_THAT(run.names("attractor_regime"), testing::ElementsAre("periodic", "periodic"));
  const std::vector<double> axis = run["x"];
  const std::vector<double> labels = run["attractor"];
  for (std::size_t cell = 0; cell < labels.size(); ++cell) {
    EXPECT_EQ(labels[cell] == labels[0], std::hypot(axis[cell / 20], axis[cell % 20]) > 2);
  }
  for (const char* strobe : {"--strobe 2*pi/w", ""}) {
    const Computed wells("basins", duffing,
                         std::string("--vary x=-2:2:10 --vary v=-1:1:10 ") + strobe);
    EXPECT_THAT(wells.names("attractor_regime"), testing::ElementsAre("periodic", "periodic"));
    EXPECT_THAT(wells["attractor"], testing::Each(testing::Ge(0)));
  }
}

TEST(Basins, SlowPassagesAndNeutralOrbitsAreNoAttractors) {
  EXPECT_THAT(Computed("basins", "saddle-node",
                       "--set r=-1e-6 --vary x=0.5:1:3 --transient 50 --time 100")["attractor"],
              testing::Each(-2));
  EXPECT_THAT(
      Computed("basins", "lotka-volterra", "--vary x=0.5:0.9:3 --tolerance 1e-9")["attractor"],
      testing::Each(-2));
  EXPECT_THAT(Computed("basins", "saddle-node", "--vary r=1,4 --vary x=-3,0")["attractor"],
              testing::ElementsAre(-1, 0, -1, 1));
}

TEST(CellList, GivesBackAnyAscendingCellsAndKeepsNeighboursTogether) {
  std::mt19937 random(2);
  for (const unsigned jumps : {0U, 5U, 100U}) {
    std::vector<std::int64_t> cells;
    CellList list;
    std::size_t runs = 1;
    for (std::int64_t cell = 9'000'000'000; cells.size() < 500; ++cell) {
      if (!cells.empty() && random() % 100 < jumps) {
        cell += 1 + static_cast<int>(random() % 9);
        ++runs;
      }
      cells.push_back(cell);
      list.add(cell);
    }
    EXPECT_EQ(list.runs.size(), runs);
    ASSERT_EQ(list.length(), 500);
    for (std::int64_t k = 0; k < 500; ++k) {
      EXPECT_EQ(list[k], cells[k]);
    }
  }
}

TEST(Orbit, SamplesLandOnThePeriodAndOnTheSection) {
  // x' = -x + 3 cos(2 pi t) settles on 3/(1 + 4 pi^2) at whole times.
  const double w = 2 * std::numbers::pi;
  for (const std::string method : {"rk4 --dt 0.003", "adaptive --tolerance 1e-10"}) {
    const Computed run("orbit", "forced-cycle.toml",
                       "--strobe 1 --transient 40 --time 20 --method " + method);
    EXPECT_NEAR(run["section"][0], 3 / (1 + w * w), 1e-8);
    EXPECT_NEAR(run["maxima"][0], 3 / std::sqrt(1 + w * w), 1e-8);
    EXPECT_EQ(run["period"][0], 1);
  }
  EXPECT_THAT(Computed("orbit", duffing, "--vary w=1,2 --strobe 2*pi/w")["period_time"],
              testing::Pointwise(testing::DoubleNear(1e-9), std::vector{w, w / 2}));
  const std::vector<double> states =
      without_nan(Computed("orbit", "lorenz", "--section z - 27 --time 50")["section"]);
  for (std::size_t k = 0; k < states.size(); k += 3) {
    EXPECT_NEAR(states[k + 2], 27, 1e-9);
    EXPECT_GT(states[k] * states[k + 1], 8.0 / 3 * 27) << "z must be rising";
  }
}

TEST(Orbit, RippleAtAFixedPointIsNoOrbit) {
  for (const char* flags :
       {"--method rk4", "--method adaptive", "--method rk4 --precision single"}) {
    const Computed run("orbit", "lorenz",
                       std::string("--vary rho=0.5,5,10,15 --samples 3 ") + flags);
    EXPECT_THAT(run["period"], testing::Each(0)) << flags;
    EXPECT_EQ(without_nan(run["maxima"]).size(), 4);
  }
}

TEST(Follow, KeepsToABranchAndRestartsAfterADivergence) {
  // x' = r + x - x^3 folds at r = +-0.385.
  const std::string model =
      "[parameters]\nr = 0\nq = 1\n[state]\nx = 0.1\n[equations]\nx = 'q*(r + x - x^3)'\n";
  const Computed run("lyapunov", model, "--vary r=0.5,0.3,-0.3,-0.5 --vary q=1,2 --follow r:both");
  EXPECT_THAT(run.result().read("hysteresis").axes, testing::ElementsAre("direction", "r", "q"));
  EXPECT_THAT(run["hysteresis"],
              testing::ElementsAre(0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0));
  EXPECT_LT(Computed("orbit", model, "--vary r=0.5,0.3,-0.5 --follow r:up")["highest"][1], 0);
  EXPECT_THAT(Computed("lyapunov", "saddle-node", "--vary r=-1,1 --follow r:up").names("regime"),
              testing::ElementsAre("divergent", "fixed_point"));
  EXPECT_THAT(refusal("lyapunov", model, "--vary r=0,1 --follow q:up"), HasSubstr("not varied"));
}

TEST(Equilibria, FindsEveryRootAndItsKind) {
  const std::vector<std::string> kinds = Computed("equilibria", "eight-basins.toml").names("kind");
  EXPECT_EQ(std::ranges::count(kinds, "stable_node"), 8);
  EXPECT_EQ(std::ranges::count(kinds, "saddle"), 18);
  EXPECT_EQ(std::ranges::count(kinds, "unstable_node"), 1);
  EXPECT_THAT(Computed("equilibria", "lotka-volterra", "--roots 3").names("kind"),
              testing::ElementsAre("saddle", "centre", "none"));
  EXPECT_THAT(Computed("equilibria", "pitchfork", "--vary r=-1,0,1")["roots"],
              testing::ElementsAre(1, 1, 3));
  EXPECT_NEAR(Computed("equilibria", "henon")["equilibrium"][2],
              (-0.7 + std::sqrt(0.49 + 5.6)) / 2.8, 1e-12);
}

} // namespace
} // namespace shoal::test
