#include "tests/support/models.hpp"
#include "tests/support/statistics.hpp"

namespace shoal::test {
namespace {

using testing::Each;
using testing::ElementsAre;

/// A map in x whose `wiener` is w.
std::string noisy_map(double start, const std::string& next, const std::string& rest = "") {
  return fmt::format("wiener = ['w']\n[state]\nx = {}\n[map]\nx = '{}'\n{}\n", start, next, rest);
}

/// That a walk of steps of 1 is at x after n of them.
double walk_chance(int n, int x) {
  const int right = (n + x) / 2;
  return (n + x) % 2 != 0 || std::abs(x) > n
             ? 0
             : std::exp(std::lgamma(n + 1) - std::lgamma(right + 1) - std::lgamma(n - right + 1) -
                        n * std::log(2));
}

void expect_share(double share, double chance, double paths) {
  EXPECT_NEAR(share, chance, sigmas * std::sqrt(chance * (1 - chance) / paths) + 1e-12);
}

TEST(NoisyMap, TheWalkIsBinomial) {
  const Interpreted run("simulate", "random-walk", "--at 5 --paths 10000");
  const std::vector<double> ends = run["state"];
  for (int x = -6; x <= 6; ++x) {
    expect_share(static_cast<double>(std::ranges::count(ends, x)) / 1e4, walk_chance(5, x), 1e4);
  }
  EXPECT_EQ(run.result().attribute("model_kind"), "noisy map");
  EXPECT_EQ(run.result().attribute("method"), "iterate");
  EXPECT_EQ(run.warnings, "");
}

TEST(NoisyMap, TheWalkStepsEvenWhereTheGeneratorGivesZero) {
  // The first word of Philox for these seeds is so near 2^32 that its uniform rounds to 1.
  for (const char* seed : {"54414807", "67750675"}) {
    const std::string flags = std::string("--at 1 --seed ") + seed;
    ASSERT_EQ(Interpreted("simulate", flow("x = 0", "x = 0", "[noise]\nx = 1"),
                          flags + " --dt 1")["state"][0],
              0);
    EXPECT_EQ(std::abs(Interpreted("simulate", "random-walk", flags)["state"][0]), 1);
  }
}

TEST(NoisyMap, AnAutoregressionHasItsVarianceAndAutocorrelation) {
  const std::string model = "[state]\nx = 0\n[map]\nx = '0.8*x'\n[noise]\nx = 0.3\n";
  constexpr int paths = 3000;
  const Interpreted run("ensemble", model, "--at 1,2,40 --paths 3000");
  for (int k = 0; const int n : {1, 2, 40}) {
    const double variance = 0.09 * (1 - std::pow(0.64, n)) / (1 - 0.64);
    EXPECT_NEAR(run["variance"][k++], variance, sigmas * variance * std::sqrt(2.0 / paths));
  }
  const std::vector<double> x =
      Interpreted("simulate", model, "--at 40,41,42,43 --paths 3000")["state"];
  for (int lag = 1; lag < 4; ++lag) {
    double sum = 0;
    for (int path = 0; path < paths; ++path) {
      sum += x[4 * path] * x[4 * path + lag] / 0.25;
    }
    const double rho = std::pow(0.8, lag);
    EXPECT_NEAR(sum / paths, rho, sigmas * std::sqrt((1 + rho * rho) / paths));
  }
}

TEST(NoisyMap, NamedNoiseIsSharedAndAllOtherIsIndependent) {
  const std::vector<double> x =
      Interpreted("simulate",
                  "wiener = ['w']\n[state]\na = 0\nb = 0\nc = 2\n[map]\na = 'w'\nb = 0\nc = 0\n"
                  "[noise]\na = { weather = 2 }\nb = { weather = -1, tide = 1 }\nc = 'c'\n",
                  "--at 1 --paths 4000")["state"];
  const double covariance[3][3] = {{5, -2, 0}, {-2, 2, 0}, {0, 0, 4}};
  for (int i = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) {
      double sum = 0;
      for (int path = 0; path < 4000; ++path) {
        sum += x[3 * path + i] * x[3 * path + j];
      }
      const double square = covariance[i][i] * covariance[j][j] + std::pow(covariance[i][j], 2);
      EXPECT_NEAR(sum / 4000, covariance[i][j], sigmas * std::sqrt(square / 4000)) << i << j;
    }
  }
}

TEST(NoisyMap, AStepOfRickersMapIsLognormal) {
  const Interpreted run("simulate", noisy_map(0.5, "x*exp(1.5*(1 - x) + 0.4*w)"),
                        "--at 1 --paths 4000");
  EXPECT_LT(kolmogorov(run["state"],
                       [](double x) { return normal_cdf((std::log(x / 0.5) - 0.75) / 0.4); }),
            kolmogorov_limit);
}

// From a and b away from its two ends, the walk takes a b steps on average, with the variance
// a b (a^2 + b^2 - 2)/3, and reaches the first with the chance b/(a + b).
TEST(NoisyMap, TheGamblerIsRuinedAtWholeTimes) {
  const Interpreted run("passage", "random-walk",
                        "--until x <= -3 --until x > 4 --paths 4000 --keep-paths --at 2,3,4");
  EXPECT_NEAR(run["mean_time"][0], 15, sigmas * std::sqrt(160.0 / 4000));
  EXPECT_NEAR(run["sd_time"][0], std::sqrt(160), sigmas * run["sd_time_error"][0]);
  expect_share(run["probability"][0], 5.0 / 8, 4000);
  EXPECT_EQ(run["survival"][0], 1);
  expect_share(run["survival"][1], 7.0 / 8, 4000);
  EXPECT_EQ(run["survival"][2], run["survival"][1]);
  for (const double time : run["passage_time"]) {
    ASSERT_EQ(std::fmod(time, 2), 1);
  }
  const Interpreted last("passage", "random-walk",
                         "--until abs(x) >= 1 --time 1 --paths 9 --keep-paths");
  EXPECT_THAT(last["passage_time"], Each(1));
}

TEST(NoisyMap, PassageCountsNoCrossingBetweenIterates) {
  const Interpreted run("passage", noisy_map(0, "w"), "--until x >= 1 --paths 4000");
  const double p = normal_cdf(-1);
  EXPECT_NEAR(run["mean_time"][0], 1 / p, sigmas * std::sqrt((1 - p) / 4000) / p);
}

TEST(NoisyMap, ARareClimbTakesTheTimeOfItsBirthAndDeathChain) {
  // The walk goes up with the chance p, and stays at 0 in place of going down. The mean time from
  // k to k + 1 is then (1 + (1 - p) times that from k - 1 to k)/p.
  const double p = normal_cdf(-1);
  double mean = 0;
  double rung = 0;
  for (int k = 0; k < 9; ++k) {
    mean += rung = (1 + (1 - p) * rung) / p;
  }
  const Interpreted run("passage", noisy_map(0, "max(x + sign(w - 1), 0)"),
                        "--until x >= 9 --rare --paths 128 --repeats 8 --window 160");
  EXPECT_THAT(run.names("assumptions"), ElementsAre("hold"));
  EXPECT_NEAR(run["mean_time"][0], mean, sigmas * run["mean_time_error"][0]);
}

TEST(NoisyMap, APathThatLeavesTheDomainFails) {
  const Interpreted run("passage", noisy_map(1, "sqrt(x) + w"), "--until x > 99 --paths 20");
  EXPECT_THAT(run.names("status"), ElementsAre("not_a_number"));
  EXPECT_THAT(run.result().describe(), HasSubstr("Noise can carry a variable below zero"));
}

TEST(NoisyMap, MeasuresAreThoseOfTheIterates) {
  const Interpreted run("measure", "random-walk",
                        "--time 4 --paths 4000 --of mean(x^2) --of max(x) --of fraction(x == 0) "
                        "--of count(x > 0)");
  // By reflection, the greatest value is m with the chance that the walk ends at m or m + 1.
  double highest = 0;
  for (int m = 1; m <= 4; ++m) {
    highest += m * (walk_chance(4, m) + walk_chance(4, m + 1));
  }
  const std::array expected{(1 + 2 + 3 + 4) / 4.0, highest,
                            (walk_chance(2, 0) + walk_chance(4, 0)) / 4,
                            (1 + walk_chance(2, 0)) / 2};
  for (int k = 0; k < 4; ++k) {
    EXPECT_NEAR(run["measure"][k], expected.at(k), sigmas * run["measure_error"][k]) << k;
  }
  EXPECT_EQ(run.warnings, "");
}

TEST(NoisyMap, BoundsAndEventsSeeTheNextValueWithItsNoise) {
  const auto ends = [](const std::string& rest) {
    return Interpreted("simulate", "[state]\nx = 1\n[map]\nx = 'x'\n[noise]\nx = 1\n" + rest,
                       "--at 1,2 --paths 2000")["state"];
  };
  const std::vector<double> free = ends("");
  const std::vector<double> absorbed = ends("[bounds]\nx = { lower = 0, rule = 'absorb' }\n");
  const std::vector<double> reflected = ends("[bounds]\nx = { lower = 0, rule = 'reflect' }\n");
  const std::vector<double> reset = ends(event("when = 'x < 0'", "x = 7"));
  for (std::size_t k = 0; k < free.size(); k += 2) {
    ASSERT_EQ(absorbed[k + 1], free[k] <= 0 ? 0 : std::max(free[k + 1], 0.0));
    ASSERT_EQ(reflected[k], std::abs(free[k]));
    ASSERT_EQ(reset[k], free[k] < 0 ? 7 : free[k]);
  }
}

TEST(NoisyMap, DeterministicAnalysesSetTheNoiseToZero) {
  const std::string ricker = noisy_map(0.5, "x*exp(1.5*(1 - x) + 0.4*w)", "[noise]\nx = 0.1");
  EXPECT_THAT(refusal("orbit", ricker), HasSubstr("Add --no-noise"));
  // The slope at the fixed point 1 is 1 - r.
  EXPECT_THAT(Interpreted("lyapunov", ricker, "--no-noise --time 100")["exponents"],
              near({std::log(0.5)}, 1e-9));
  EXPECT_THAT(without_nan(Interpreted("equilibria", ricker, "--within x=0.5:2")["equilibrium"]),
              near({1}, 1e-9));
  EXPECT_THAT(Interpreted("simulate", "random-walk", "--no-noise --at 9")["state"], ElementsAre(0));
}

TEST(NoisyMap, XppautsWienerIsAStandardNormal) {
  for (const char* text : {"wiener w\nx(t+1)=x+w\n", "wiener w\nx'=x+w\n@ meth=discrete,dt=.1\n"}) {
    const Interpreted run("ensemble", ModelFile::parse(text, "m.ode").toml(),
                          "--at 3 --paths 2000");
    EXPECT_NEAR(run["variance"][0], 3, sigmas * 3 * std::sqrt(2.0 / 2000));
  }
}

TEST(NoisyMap, WhatHasNoMeaningIsRefused) {
  const std::string walk = noisy_map(0, "x + w");
  EXPECT_THAT(refusal("exact", walk, "--until x > 3"), HasSubstr("this model is a map"));
  EXPECT_THAT(refusal("simulate", walk, "--method euler-maruyama"), HasSubstr("is iterated"));
  EXPECT_THAT(refusal("simulate", walk, "--dt 0.5"), HasSubstr("whole iterations"));
  EXPECT_THAT(refusal("measure", walk, "--of mean(x) --time 2.5"), HasSubstr("whole number"));
  EXPECT_THAT(refusal("simulate", "calculus = 'stratonovich'\n" + walk),
              HasSubstr("m.toml:1: a map takes its noise at the present state"));
  EXPECT_THAT(refusal("simulate", walk + "[outputs]\ny = 'w^2'\n"),
              HasSubstr("only in its next values"));
  EXPECT_THAT(refusal("simulate", walk + "[[reactions]]\nrate = 1\nchange = { x = 1 }\n"),
              HasSubstr("cannot have reactions"));
}

} // namespace
} // namespace shoal::test
