// Diffusions whose noise vanishes at a boundary, or whose coefficients have kinks. Values without a
// formula are mpmath's quadrature of 2 Int s M.
#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {
namespace {

std::string equation_text(const std::string& drift, const std::string& noise, double start,
                          const std::string& calculus = "ito") {
  return fmt::format("calculus = '{}'\n[state]\nx = {}\n[equations]\nx = '{}'\n[noise]\nx = '{}'\n",
                     calculus, start, drift, noise);
}

double mean_until(const std::string& model, const std::string& flags) {
  const Computed run("exact", model, flags + " --at 0");
  EXPECT_EQ(run.names("status")[0], "ok") << model;
  return run["mean_time"][0];
}

TEST(ExactBoundaries, TheDiffusionOfBirthsAndDeathsDiesOut) {
  EXPECT_NEAR(mean_until("birth-death", "--until n <= 0"), 336.94, 0.005);
  EXPECT_NEAR(mean_until("birth-death", "--until n <= 0 --set K=100 --set n=50"), 9.034e7, 5e3);
  EXPECT_EQ(mean_until("birth-death", "--until n <= 0 --set n=0"), 0);
  EXPECT_THAT(Computed("exact", "birth-death", "--until n <= 0 --at 0").warnings,
              HasSubstr("--discrete"));
  EXPECT_EQ(Computed("exact", "birth-death", "--until n <= 12 --at 0").warnings, "");
}

TEST(ExactBoundaries, FellersProcessOnAnyBoundary) {
  for (const auto& [a, time] :
       {std::pair(0.0, 1.631691462), {0.4, 6.063262847}, {0.49, 51.24627687}}) {
    const std::string lower = equation_text(fmt::format("{} - (x - 2)", a), "sqrt(x - 2)", 3);
    const std::string upper = equation_text(fmt::format("5 - x - {}", a), "sqrt(max(5 - x, 0))", 4);
    EXPECT_NEAR(
        mean_until(equation_text(fmt::format("{} - x", a), "sqrt(x)", 1), "--until x <= 0") / time,
        1, 1e-9);
    EXPECT_NEAR(mean_until(lower, "--until x <= 2") / time, 1, 2e-6);
    EXPECT_NEAR(
        mean_until(lower + "[bounds]\nx = { lower = 2, rule = 'absorb' }\n", "--until x <= 2") /
            time,
        1, 2e-6);
    EXPECT_NEAR(mean_until(upper, "--until x >= 5") / time, 1, 2e-6);
  }
}

TEST(ExactBoundaries, ADriftThatPointsInSendsPathsBack) {
  const std::string model = equation_text("0.3 - x", "sqrt(x)", 1);
  EXPECT_NEAR(mean_until(model, "--until x >= 2"), 34.11993082, 1e-7);
  EXPECT_NEAR(Computed("exact", model)["stationary_mean"][0], 0.3, 1e-9);
  EXPECT_EQ(mean_until(model + "[bounds]\nx = { lower = 0, rule = 'absorb' }\n", "--until x >= 2"),
            INFINITY);
  EXPECT_NEAR(mean_until(equation_text("-0.2*x", "sqrt(x*(1 - x))", 0.3), "--until x <= 0"),
              2.60261914, 1e-7);
  // Without a drift, a wall has nothing to send a path back with.
  const Computed wall(
      "exact", equation_text("0", "sqrt(x)", 1) + "[bounds]\nx = { lower = 0, rule = 'reflect' }\n",
      "--until x >= 2 --at 0");
  EXPECT_NEAR(wall["probability"][0], 0.5, 1e-10);
}

TEST(ExactBoundaries, AnyPowerBelowOneIsReached) {
  for (const double p : {0.1, 0.75, 0.9, 0.99}) {
    for (const double edge : {0, 1}) {
      const std::string noise = fmt::format("(x - {})^{}", edge, p);
      const std::string flags = fmt::format("--until x <= {} --until x >= {}", edge, edge + 1);
      const double q = 2 - 2 * p;
      EXPECT_NEAR(mean_until(equation_text("0", noise, edge + 0.5), flags) * q * (1 - q) / 2 /
                      (std::pow(0.5, q) - 0.5),
                  1, 1e-6)
          << noise;
      // In Stratonovich's calculus, x^(1 - p)/(1 - p) is a Brownian motion.
      const double y = std::pow(0.5, 1 - p) / (1 - p);
      EXPECT_NEAR(mean_until(equation_text("0", noise, edge + 0.5, "stratonovich"), flags) /
                      (y * (1 / (1 - p) - y)),
                  1, 1e-6)
          << noise;
    }
  }
  EXPECT_NEAR(mean_until(equation_text("1 - x", "(x - 1)^0.99", 2), "--until x <= 1"), 55.377032,
              1e-5);
}

TEST(ExactBoundaries, WhatCannotBeReachedTakesForEver) {
  for (const auto& [drift, noise] : {std::pair("0.5 - x", "sqrt(x)"),
                                     {"-x", "x"},
                                     {"-x", "x^1.2"},
                                     {"0.1 - x", "x^0.75"},
                                     {"0.01 - x", "x^0.51"}}) {
    EXPECT_EQ(mean_until(equation_text(drift, noise, 1), "--until x <= 0"), INFINITY) << noise;
  }
  // A threshold just short of such a boundary is reached, at the speed 1.5 of ln x.
  EXPECT_NEAR(mean_until(equation_text("-x", "x", 1), "--until x <= 1e-40"),
              40 * std::log(10) / 1.5, 1e-8);
}

// With a drift of -1 and a noise that stays small, optional stopping gives the start as the mean.
TEST(ExactBoundaries, AConstantDriftCrossesAnyNoise) {
  for (const char* noise :
       {"x^0.3", "0.1*x", "0.01*sqrt(x)", "sqrt(abs(x - 0.637) + x)",
        "0.3 + sqrt(max(1.37 - x, 0))", "0.3 + max(1.37 - x, 0)^1.5", "if(x < 0.41, 0.5, 2)"}) {
    EXPECT_NEAR(mean_until(equation_text("-1", noise, 1), "--until x <= 0"), 1, 1e-8) << noise;
  }
  EXPECT_NEAR(Computed("exact", equation_text("-1", "0.01*sqrt(x)", 1),
                       "--until x <= 0 --at 0")["sd_time"][0],
              0.01 / std::sqrt(2 - 1e-4), 1e-9);
  EXPECT_NEAR(mean_until(equation_text("-1 - x", "x", 1), "--until x <= 0"), 0.6541552461, 1e-8);
  EXPECT_NEAR(mean_until(equation_text("-1", "x", 1), "--until x <= 0 --until x >= 2"),
              0.7472363802, 1e-8);
}

TEST(ExactBoundaries, StratonovichsNoiseMayJump) {
  // The integral of dx/noise is a Brownian motion.
  EXPECT_NEAR(mean_until(equation_text("0", "if(x < 0.41, 0.5, 2)", 1, "stratonovich"),
                         "--until x <= 0 --until x >= 2"),
              (0.41 / 0.5 + 0.59 / 2) * 0.5, 1e-9);
}

TEST(ExactBoundaries, ARareAlleleFindsBothEnds) {
  for (const double p : {1e-6, 1 - 1e-6}) {
    EXPECT_NEAR(
        mean_until(equation_text("0", "sqrt(x*(1 - x))", p), "--until x <= 0 --until x >= 1") /
            (p * std::log(p) + (1 - p) * std::log1p(-p)),
        -2, 1e-6);
  }
}

TEST(ExactBoundaries, ANarrowTargetIsFound) {
  EXPECT_NEAR(mean_until(equation_text("1", "1", 0), "--until abs(x - 50) <= 0.01"), 49.99, 1e-8);
  EXPECT_NEAR(mean_until(equation_text("1", "1", 0), "--until abs(x - 50) <= 0"), 50, 1e-8);
}

TEST(ExactBoundaries, ARateThatTurnsNegativeIsRefused) {
  EXPECT_THAT(
      refusal("exact",
              "[state]\nn = 15\n[[reactions]]\nrate = '2*n*(1 - n/30)'\nchange = { n = 1 }\n"
              "[[reactions]]\nrate = 'n'\nchange = { n = -1 }\n",
              "--until n <= 0"),
      testing::AllOf(HasSubstr("reach 30"), HasSubstr("max(..., 0)")));
}

TEST(ExactDraws, GiveQuantilesOfTheTime) {
  const Computed run("exact", "logistic",
                     "--until X <= 0.1 --draw sigma=uniform:0.3:1 --draws 128");
  EXPECT_THAT(
      run.outcome.summary,
      testing::AllOf(HasSubstr("quantiles"), Not(HasSubstr("probability")), Not(HasSubstr("±"))));
}

} // namespace
} // namespace shoal::test
