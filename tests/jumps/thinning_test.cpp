// --method gillespie with seasons, events and equations between the reactions.
#include "tests/support/reactions.hpp"

#include <numbers>

namespace shoal::test {
namespace {

TEST(Thinning, SeasonsAndBriefPulsesGivePoissonsLaw) {
  const std::string model =
      "[state]\nn = 0\n" +
      reaction("3*(1 + sin(t)) + if(mod(t, 2) > 1 and mod(t, 2) < 1 + 1e-6, 2e6, 0) + "
               "1e4*exp(-((t - 0.5)/1e-4)^2)",
               "n = 1");
  for (const std::string precision : {"double", "single"}) {
    const Computed run = jump_paths("ensemble", model, "--at 0.4,4 --precision " + precision);
    const auto season = [](double t) { return 3 * (t + 1 - std::cos(t)); };
    EXPECT_TRUE(follows_law(run, 0, [&](int k) { return poisson(season(0.4), k); }));
    EXPECT_TRUE(follows_law(
        run, 1, [&](int k) { return poisson(season(4) + 4 + std::sqrt(std::numbers::pi), k); }));
  }
}

TEST(Thinning, AHazardThatGrowsGivesRayleighsLaw) {
  const Computed run = jump_paths("passage", "[state]\nn = 1\n" + reaction("t*n", "n = -1"),
                                  "--until n<=0 --keep-paths --paths 2e4");
  EXPECT_LT(kolmogorov(run["passage_time"], [](double t) { return -std::expm1(-t * t / 2); }),
            kolmogorov_limit);
}

TEST(Thinning, EventsActAtTheirTimesAndOnTheirConditions) {
  // Each stocking adds 5 that die alone. Arrivals are taken away in threes.
  const std::string model = "[state]\nn = 0\nq = 0\nloads = 0\n[equations]\nloads = 0\n" +
                            reaction("n", "n = -1") + reaction("20", "q = 1") +
                            "[[events]]\nevery = 0.1\nset = { n = 'n + 5' }\n"
                            "[[events]]\nwhen = 'q >= 3'\nset = { q = 0, loads = 'loads + 1' }\n";
  const Computed run = jump_paths("ensemble", model, "--at 0.1,0.3 --paths 2e4");
  EXPECT_EQ(run["mean"][0], 5); // A sample at the time of an event sees the state after it.
  EXPECT_TRUE(is_within_error(run, "mean", 3, 5 * (1 + std::exp(-0.1) + std::exp(-0.2))));
  double loads = 0;
  std::array<double, 3> waiting{};
  for (int k = 0; k < 60; ++k) {
    loads += std::floor(k / 3.0) * poisson(6, k);
    waiting.at(k % 3) += poisson(6, k);
  }
  EXPECT_TRUE(follows_law(run, 4, [&](int k) { return k < 3 ? waiting.at(k) : 0; }));
  EXPECT_TRUE(is_within_error(run, "mean", 5, loads));
}

TEST(Thinning, AGeneThatFlipsGivesItsProteinTheBetaLaw) {
  // With the rates a and b the law is Beta(a, b) (Karmakar and Bose, Phys. Biol. 1 (2004) 197).
  const std::string model = "[state]\ng = 0\nx = 0\n[equations]\nx = 'g - x'\n" +
                            reaction("2*(1 - g)", "g = 1") + reaction("3*g", "g = -1");
  const Computed run = jump_paths(
      "measure", model,
      "--transient 20 --time 100 --paths 1000 --of mean(x) --of mean(x^2) --of fraction(x<0.5)");
  EXPECT_TRUE(is_within_error(run, "measure", 0, 0.4));
  EXPECT_TRUE(is_within_error(run, "measure", 1, 0.2));
  EXPECT_TRUE(is_within_error(run, "measure", 2, 11.0 / 16));
}

TEST(Thinning, RatesFollowAFoodSupplyThatEventsAndPulsesRefill) {
  // The food rises at a rate of 1 and is emptied at 1, so that its mean is 1/2. A pulse of a
  // millionth of the time fills the store by 1, and the bound then stops it from falling below 0.
  const std::string model = "[state]\nn = 0\nfood = 0\nstore = 0\n[equations]\nfood = 1\n"
                            "store = 'if(t > 1.3 and t < 1.3 + 1e-6, 1e6, -1)'\n[bounds]\nstore = "
                            "{ lower = 0, rule = 'reflect' }\n" +
                            reaction("4*food + 6*store", "n = 1") +
                            "[[events]]\nwhen = 'food >= 1'\nset = { food = 0 }\n";
  const Computed run = jump_paths("ensemble", model, "--at 1.8,3.5 --paths 4000");
  EXPECT_NEAR(run["mean"][1], 0.8, 1e-9);
  EXPECT_NEAR(run["mean"][2], 0.5, 1e-5);
  EXPECT_EQ(run["mean"][5], 0);
  EXPECT_TRUE(follows_law(run, 3, [](int k) { return poisson(6.5 + 3, k); }));
}

TEST(Thinning, APassageEndsBetweenReactionsWhereAnEquationTakesIt) {
  // x reaches 1/2 at t = ln 2, unless a reaction at the rate 2 x comes first.
  const std::string model =
      "[state]\nn = 0\nx = 1\n[equations]\nx = '-x'\n" + reaction("2*x", "n = 1");
  const Computed run =
      jump_paths("passage", model, "--until x<=0.5 --until n>=1 --keep-paths --time 5");
  EXPECT_TRUE(is_within_error(run, "probability", 0, std::exp(-1)));
  EXPECT_NEAR(std::ranges::max(run["passage_time"]), std::numbers::ln2, 1e-6);
}

TEST(Thinning, NoStepSpansAConditionThatComesAndGoes) {
  const std::string model =
      "[state]\nn = 1\nx = 0\n[equations]\nx = 'cos(t)'\n" + reaction("1e-3*n", "n = -1");
  const Computed run = jump_paths("passage", model,
                                  "--let a=0 --let b=0 --case a=0.999,b=2 --case a=2,b=0.5 --until "
                                  "x>=a --until sin(t)>=b --paths 20");
  EXPECT_NEAR(run["mean_time"][0], std::asin(0.999), 1e-4);
  EXPECT_NEAR(run["mean_time"][1], std::asin(0.5), 1e-9);

  const Computed counted =
      jump_paths("simulate", model + "[[events]]\nwhen = 'x >= 0.999'\nset = { n = 'n + 1e4' }\n",
                 "--at 300 --set n=0");
  // It fires at 1.526 + 2 pi k, which is 48 times.
  double survivors = 0;
  for (int k = 0; k < 48; ++k) {
    survivors += 1e4 * std::exp(-1e-3 * (300 - std::asin(0.999) - 2 * std::numbers::pi * k));
  }
  EXPECT_NEAR(counted["state"][0], survivors, sigmas * std::sqrt(48e4 / 4));
}

} // namespace
} // namespace shoal::test
