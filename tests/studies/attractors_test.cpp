#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

TEST(Study1, TheMaximaOfACycleAndTheRangeOfThePrey) {
  const std::tuple<const char*, int, double, double> rows[] = {
      {"d=0.3 --set h=1.4", 1, 0.00018, 0.73040},
      {"d=0.3 --set h=1.7", 1, 0.26115, 0.35605},
      {"d=0.17 --set h=2.25873", 4, 0.01871, 0.65855},
      {"d=0.17 --set h=2.25874", -1, 0.09566, 0.55595},
      {"d=0.0296184 --set h=3.03025", 6, 0.00098, 0.70935},
      {"d=0.112839 --set h=2.57155", 5, 0.00246, 0.69962},
      {"d=0.15 --set h=3.5", 0, 0.30645, 0.30645}};
  for (const auto& [parameters, period, low, high] : rows) {
    const std::string flags = std::string("--set ") + parameters;
    EXPECT_EQ(Computed("orbit", "two-predators", flags)["period"][0], period) << parameters;
    const Computed run("orbit", "two-predators", flags + " --tolerance 1e-8"); // For five digits.
    EXPECT_EQ(run["period"][0], period) << parameters;
    EXPECT_NEAR(std::ranges::min(without_nan(run["minima"])), low, period < 0 ? 1e-3 : 1e-5)
        << parameters;
    EXPECT_NEAR(std::ranges::max(without_nan(run["maxima"])), high, period < 0 ? 1e-3 : 1e-5)
        << parameters;
  }
}

TEST(Study1, TheLargeCycleOutlastsTheSmallOnesDoublings) {
  const Computed run("orbit", "two-predators",
                     "--set d=0.0296184 --vary h=3.03:3.08:101 --follow h:both --tolerance 1e-8");
  const auto at = [&](const char* name, int down, double h, int width = 1) {
    return run[name][(101 * down + std::lround((h - 3.03) * 2000)) * width];
  };
  // In steps of 0.005. Finer ones keep to the large cycle longer, and the phase of each step
  // counts.
  EXPECT_THAT(
      Computed("orbit", "two-predators",
               "--set d=0.0296184 --vary h=3:3.06:13 --follow h:up --tolerance 1e-8 --time 500")
          ["period"],
      testing::ElementsAre(6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 1));
  EXPECT_EQ(at("period", 1, 3.049), 1);
  EXPECT_EQ(at("period", 1, 3.045), 2);
  EXPECT_EQ(at("period", 1, 3.036), 2);
  EXPECT_EQ(at("period", 1, 3.033), 4);
  EXPECT_EQ(at("hysteresis", 0, 3.05), 1);
  EXPECT_EQ(at("hysteresis", 0, 3.07), 0);
}

TEST(Study1, ChaosHasABasinAtOnePointAndIsTransientAtAnother) {
  const std::string grid = " --vary y=0.02:0.5:32 --vary z=0.02:0.3:32 --dt 0.002";
  const Computed both("basins", "two-predators", "--set d=0.0296184 --set h=3.03025" + grid);
  ASSERT_THAT(both.names("attractor_regime"), testing::ElementsAre("periodic", "chaotic"));
  EXPECT_NEAR(both["attractor_share"][1], 0.167, 0.01);
  const Computed one("basins", "two-predators", "--set d=0.112839 --set h=2.57155" + grid);
  EXPECT_THAT(one.names("attractor_regime"), testing::ElementsAre("periodic"));
  const Computed early("basins", "two-predators",
                       "--set d=0.112839 --set h=2.57155 --transient 50 --time 70" + grid);
  EXPECT_THAT(early.names("attractor_regime"), testing::ElementsAre("periodic"));
  EXPECT_THAT(early.warnings, HasSubstr("longer --time"));
}

TEST(Study2, ThePeriodsOfTheSeasons) {
  const Computed run("orbit", "food-supply",
                     "--dt 0.05 --vary "
                     "lambda=0.1,0.08,0.0456,0.03795,0.0378,0.0372,0.035687,0.03566,0.03526,0."
                     "034675,0.01805,0.015412,0.009876,0.006792,0.0812,0.0814");
  EXPECT_THAT(run["period"],
              testing::ElementsAre(1, 2, 2, 4, 8, 4, 14, 10, 5, 3, -1, 5, 44, 11, 2, 1));
  EXPECT_NEAR(run["period_time"][12], 4400, 1e-6);
  EXPECT_THAT(Computed("orbit", "food-supply",
                       "--set lambda=0.0765 --vary kappa=0.012,0.013 --tolerance 1e-9")["period"],
              testing::ElementsAre(2, 1));
}

TEST(Study2, TheSteadyStateAndWhereItStopsSpiralling) {
  const Computed run("equilibria", "food-supply",
                     "--set A=0 --set F0=4 --vary lambda=0.2,10.2,10.25 --roots 1");
  EXPECT_NEAR(run["equilibrium"][0], 2.67667, 1e-5);
  EXPECT_THAT(run.names("kind"),
              testing::ElementsAre("stable_focus", "stable_focus", "stable_node"));
  EXPECT_THAT(refusal("equilibria", "food-supply"), HasSubstr("depend on t"));
}

TEST(Study2, TheLogisticMapDoubles) {
  EXPECT_THAT(Computed("orbit", "logistic-map",
                       "--vary r=2.99,3.01,3.445,3.454,3.543,3.546,3.83,3.9")["period"],
              testing::ElementsAre(0, 2, 2, 4, 4, 8, 3, -1));
  const Computed fixed("equilibria", "logistic-map", "--vary r=2.9,2.99,3.1 --roots 2");
  EXPECT_THAT(fixed.names("bifurcation"),
              testing::ElementsAre("none", "none", "none", "flip", "none", "none"));
}

TEST(Study2, TheBudwormFoldsOnItsCurve) {
  for (const double mu : {1.2, 4.0}) {
    const double fold = 2 * std::pow(mu, 3) / std::pow(1 + mu * mu, 2);
    const Computed run(
        "equilibria", "budworm",
        fmt::format("--set Q={} --vary R=0.3:0.7:401", 2 * std::pow(mu, 3) / (mu * mu - 1)));
    const std::vector<std::string> marks = run.names("bifurcation");
    std::vector<double> folds;
    for (std::size_t k = 0; k < marks.size(); ++k) {
      if (marks[k] == "fold") {
        folds.push_back(0.3 + 0.001 * std::floor(static_cast<double>(k) / 32));
      }
    }
    EXPECT_THAT(folds, testing::Contains(testing::DoubleNear(fold, 0.001)));
    EXPECT_LE(folds.size(), 4);
  }
}

TEST(Study3, TheEigenvaluesTheHopfPointAndTheCycle) {
  const std::tuple<const char*, double, double, const char*> sets[] = {
      {"p=0.49 --set H=1.025 --set k=0.1", -0.000389, 0, "stable_node"},
      {"p=0.49 --set H=1.025 --set k=2", -0.007834, 0, "stable_node"},
      {"k=0.1", -0.072857, 0.092151, "stable_focus"},
      {"k=2", -0.072857, 0.520281, "stable_focus"},
      {"k=0.1 --set H=0.53", 0.002357, 0.127375, "unstable_focus"}};
  for (const auto& [parameters, real, imag, kind] : sets) {
    const Computed run("equilibria", "holling", std::string("--set ") + parameters);
    ASSERT_EQ(run["roots"][0], 3);
    EXPECT_NEAR(run["eigenvalue_real"][2], real, 1e-6);
    EXPECT_NEAR(run["eigenvalue_imag"][2], imag, 1e-6);
    EXPECT_EQ(run.names("kind")[1], kind);
  }
  // The Hopf point is at H = (1 - p)/(1 + p) = 0.53846.
  EXPECT_THAT(Computed("equilibria", "holling", "--vary H=0.5:0.6:101").outcome.summary,
              testing::ContainsRegex("Hopf +near H = 0.538\n"));
  EXPECT_NEAR(
      Computed("orbit", "holling",
               "--no-noise --set k=0.1 --set H=0.53 --tolerance 1e-9 --transient 20000 --time 1000")
          ["period_time"][0],
      50.083, 0.001);
}

TEST(Study4, TheFourPortraits) {
  const std::pair<const char*, std::vector<std::string>> cases[] = {
      {"a1=1", {"unstable_node", "stable_node", "saddle"}},
      {"a2=1", {"unstable_node", "saddle", "stable_node"}},
      {"a1=4", {"unstable_node", "saddle", "stable_node", "saddle"}},
      {"c1=0.16 --set b2=0.08", {"unstable_node", "stable_node", "saddle", "stable_node"}}};
  for (const auto& [parameters, kinds] : cases) {
    std::vector<std::string> found =
        Computed("equilibria", "competition", std::string("--set ") + parameters).names("kind");
    std::erase(found, "none");
    EXPECT_EQ(found, kinds) << parameters;
  }
}

} // namespace
} // namespace shoal::test
